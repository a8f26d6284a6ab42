"""The interfaces of PettingZoo and Stable-Baselines3."""
