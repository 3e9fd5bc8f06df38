"""Better runs by search: one train at a time, in groups, under simulated annealing."""
