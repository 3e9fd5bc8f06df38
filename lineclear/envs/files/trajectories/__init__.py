"""Flatland's trajectory folders: reading anyone's, and writing ours.

Flatland's own `Trajectory` class writes into the folder that it reads, so it is not used here.
"""
