"""The batch env: many episodes at once, on a compiled copy of Flatland's rules."""
