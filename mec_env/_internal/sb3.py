"""The base of our `VecEnv`s. Importing this loads Stable-Baselines3."""

from mec_env._envs.adapters.sb3_base import WholeVecEnv
