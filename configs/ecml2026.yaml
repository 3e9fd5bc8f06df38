# Stand-ins for the scenarios of ECML 2026, under its reward: see docs/ecml2026.md.
# The real scenarios are private, so do not set a sum from here beside the leaderboard's.
#
# For a short run, add `levels: [0, 1]` to the entry. To play on the published track, add
# `map: scene_sample_initial.json`, the scene file in flatland-scenarios.
name: ecml2026
seeds: [1]
scenarios:
  - {suite: ecml2026}
policies:
  - lookahead
  - deadlock_avoidance
