# All 15 tests of the Flatland 3 challenge: lookahead, and three policies bare and shielded.
# It takes an hour or two of CPU time, most of it on tests 13 and 14.
name: flatland3
seeds: {from: 1, to: 10}
scenarios:
  - {suite: flatland3, tests: [0, 1, 2, 3, 4]}
  - {suite: flatland3, tests: [5, 6, 7, 8, 9, 10, 11, 12, 13, 14], seeds: [1, 2]}
policies:
  - lookahead
  - random
  - {use: random, shield: true}
  - shortest_path
  - {use: shortest_path, shield: true}
  - deadlock_avoidance
  - {use: deadlock_avoidance, shield: true}
