"""Choosing signals: the fewest, their places, and changes to an existing layout."""
