"""The cheapest timed runs of a set of trains, by MaxSAT. Start at `problem` and `solver`."""
