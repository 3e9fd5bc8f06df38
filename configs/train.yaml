# lineclear train configs/train.yaml
# Every key under `env` and `ppo` has its default value here; docs/training.md explains them.
name: dispatcher
scenarios:
  - {suite: flatland3, tests: [0, 1, 2]}
steps: 300000            # decisions, each for one train
seed: 1
checkpoint_every: 30000

env:
  deadlock: exact        # or blocked, or none
  on_deadlock: end       # or continue
  mask_unsafe: false
  wait_steps: 3
  weights: {flatland: 1, arrival: 1, progress: 0.5, deadlock: 2}

ppo:
  n_envs: 8
  n_steps: 256
  batch_size: 256
  n_epochs: 8
  learning_rate: 0.001
  gamma: 0.995
  gae_lambda: 0.9
  clip_range: 0.2
  ent_coef: 0.01
  layers: [128, 128]
