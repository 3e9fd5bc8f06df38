"""The envs for reinforcement learning, with their observations, masks and rewards."""
