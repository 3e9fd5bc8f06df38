"""For which durations a schedule can be kept, and how much delay a timetable bears.

The model is that of É. André, "Tuning Trains Speed in Railway Scheduling", ICFEM 2024. Rule
numbers in this package are those of docs/timing.md.
"""

TIMING_BUDGET = 300_000_000
"""The default work for one timing problem."""
SLACK_BUDGET = 20_000_000
"""The default work for one timetable's slack with orders free."""
