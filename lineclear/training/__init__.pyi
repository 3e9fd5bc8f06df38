from .stable_baselines import BatchVecEnv as BatchVecEnv
