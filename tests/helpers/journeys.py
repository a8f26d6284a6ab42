"""Playing users who move along tracks."""

from mec_env import Decision, SlotsEnv


def journey(tracks, seed=0, **fields):
    """The state in each slot in which anyone has a task, and the tasks."""
    env = SlotsEnv(tracks=tracks, arrival_rate_hz=10, **fields)
    env.reset(seed=seed)
    states = {}
    while env.user >= 0:
        states[round(env.time_s, 1)] = env.state
        env.step(Decision(0))
    return states, env.tasks
