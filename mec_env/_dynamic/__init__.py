"""The rules of the dynamic world. What an agent is shown of it is in `_envs`."""
