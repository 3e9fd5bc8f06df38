"""Training agents. This is the only package that imports torch."""
