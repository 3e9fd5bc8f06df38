"""Grid movement as a formula, on windows that widen until it is decided."""
