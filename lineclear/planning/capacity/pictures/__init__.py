"""The schematic of a station, and the time-distance diagram of a plan."""
