# lookahead on all 15 tests of the Flatland 3 challenge. It was tuned on seeds from 1000 up.
#
# All of it takes about 30 minutes of CPU time, mostly in tests 13 and 14. The table in
# docs/lookahead.md has only the first two seeds for tests 5 to 14, and
# `python benchmarks/lookahead.py suite` plays just those episodes.
name: flatland3
seeds: {from: 1, to: 10}
scenarios:
  - {suite: flatland3, tests: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14]}
policies:
  - lookahead
