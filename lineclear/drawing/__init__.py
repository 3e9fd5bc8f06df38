"""What all figures and pages share: a style, a palette and templates."""
