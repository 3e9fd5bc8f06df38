# `python -m benchmarks penalties` trains this with each penalty and several seeds.
# The observation is that of Dispatch-v0, which leaves it to the agent to learn what is fatal.
name: penalties
scenarios:
  - {suite: flatland3, tests: [0, 1, 2]}
maps: 24
steps: 65536
checkpoint_every: 16384
env: {features: 1, deadlock: exact, budget: 50000}
ppo: {n_envs: 32, n_steps: 128, batch_size: 512, n_epochs: 4, learning_rate: 0.003, layers: [64, 64]}
