"""How much later each train of a timetable could set out before some train is late.

Time passes in whole steps here, and a train holds one place at a time, as on Flatland's grid.
"""
