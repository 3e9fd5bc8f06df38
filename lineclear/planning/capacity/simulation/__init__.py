"""Timing a plan exactly, by the laws of motion and the rules of dispatch."""
