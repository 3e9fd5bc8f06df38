# After `lineclear train configs/train.yaml`: its agent beside the baselines, on unseen seeds.
name: trained
seeds: {from: 1, to: 10}
scenarios:
  - {suite: flatland3, tests: [0, 1, 2, 3, 4]}
policies:
  - deadlock_avoidance
  - {name: agent, use: ../runs/dispatcher/agent.npz}
  - {name: agent+shield, use: ../runs/dispatcher/agent.npz, shield: true}
