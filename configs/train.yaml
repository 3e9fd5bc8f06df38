# lineclear train configs/train.yaml
# This made the built-in policy `learned`. docs/training.md explains every key.
name: dispatcher
scenarios:
  - {suite: flatland3, tests: [0, 1, 2, 3, 4]}
  - {name: stops, generate: {trains: 10, cities: 3, stops: 1}, rewards: ECML2026Rewards}
maps: 48                 # of each scenario
steps: 1500000           # decisions, each for one train
seed: 1
checkpoint_every: 500000
caution: 1
patience: 0.01

env:
  features: 2            # the observation of Dispatch-v1
  deadlock: exact        # or blocked, or none
  on_deadlock: end       # or continue
  budget: 50000          # a rare knot would take the oracle seconds; it goes unpunished instead
  wait_steps: 4
  weights: {flatland: 1, arrival: 1, progress: 0.5, deadlock: 8, congestion: 4}

ppo:
  n_envs: 64
  n_steps: 256
  batch_size: 1024
  n_epochs: 3
  learning_rate: 0.002
  gamma: 0.997
  gae_lambda: 0.9
  clip_range: 0.2
  ent_coef: 0.004
  layers: [64, 64]
