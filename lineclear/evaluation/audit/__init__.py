"""Audits: which move lost an episode, and what would have saved it."""

from lineclear._aliases import aliases_in

__getattr__ = aliases_in(__name__)
