"""SAT, MaxSAT, proofs and work budgets. Nothing here knows of railways."""
