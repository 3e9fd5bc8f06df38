# Every policy plays every scenario with every seed. Run it with `lineclear run THIS_FILE`.
# After you add a policy, a scenario or a seed, the same command plays only the new episodes.

seeds: {from: 1, to: 6}                # or a list. A finding needs at least 6 seeds
# bound: true                          # also work out the best possible scores

scenarios:
  - {suite: flatland3, tests: [0, 1]}  # the Flatland 3 challenge has tests 0 to 14
  # - {name: dense, generate: {trains: 30, width: 30, height: 30, cities: 3}}
  # - {name: busy, generate: {cities: 3}, sweep: {trains: [10, 20, 40]}}
  # - {file: my_env.pkl}               # saved by Flatland; relative to this file

policies:
  - idle
  - shortest_path
  - deadlock_avoidance
  - lookahead
  - {name: mine, use: "my_policy:MyPolicy", options: {most_under_way: 2}}
  # - {name: mine_shielded, use: "my_policy:MyPolicy", shield: true}
