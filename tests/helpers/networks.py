"""Small dynamic networks."""

from mec_env import DynamicEnv


def on(instance, tasks, kind=DynamicEnv, **fields):
    names = ("num_users", "num_servers", "num_subchannels")
    env = kind(**dict(zip(names, instance.gain.shape, strict=True)), **fields)
    env.reset(seed=0, options={"instance": instance, "tasks": tasks})
    return env
