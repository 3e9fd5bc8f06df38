"""Run policies and observation builders that were written for flatland-rl 4.2."""
