# Four built-in policies on the three smallest tests of the Flatland 3 challenge.
name: quickstart
seeds: [1, 2, 3]
scenarios:
  - {suite: flatland3, tests: [0, 1, 2]}
policies:
  - idle
  - shortest_path
  - deadlock_avoidance
  - lookahead
