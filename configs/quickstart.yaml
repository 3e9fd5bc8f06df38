# Four built-in policies on the four smallest tests of the Flatland 3 challenge.
name: quickstart
seeds: {from: 1, to: 5}
scenarios:
  - {suite: flatland3, tests: [0, 1, 2, 3]}
policies:
  - idle
  - shortest_path
  - deadlock_avoidance
  - lookahead
