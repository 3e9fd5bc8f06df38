# Four built-in policies on the three smallest tests of the Flatland 3 challenge.
# A finding needs at least 6 seeds on which two policies differ.
name: quickstart
seeds: {from: 1, to: 12}
scenarios:
  - {suite: flatland3, tests: [0, 1, 2]}
policies:
  - idle
  - shortest_path
  - deadlock_avoidance
  - lookahead
