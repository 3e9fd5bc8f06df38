"""Whether a station can carry some traffic, and which signals it needs for that."""
