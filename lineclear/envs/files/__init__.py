"""Flatland's files: saved envs and trajectory folders."""
