"""`tuned`, held to the nearest action of `MEC-HetNet-Suite-v0`."""

import numpy as np

import baselines
from mec_env import WAIT, Scenario, SuiteVectorEnv
from mec_env._dynamic.start import Episode
from mec_env._envs.shared.batch import STEP
from mec_env._settings.dynamics import CONTROLS


def nearest_actions(env, wanted):
    """The same route; else one to the same host, or on the same link; else the first. Then the
    levels, one by one, whose values are nearest in their logarithm."""
    links, hosts = env.links, env.hosts
    alike = 3 * (hosts == wanted["host"][:, None]) + 2 * (links == wanted["link"][:, None])
    actions = np.zeros((env.num_envs, 5), int)
    actions[:, 0] = np.where(wanted["link"] == WAIT, 13, (alike + 0.5 * (links > 0)).argmax(axis=1))
    for column, name in enumerate(CONTROLS, 1):
        if name in (env.scenario.dynamics["controls"] or ()):
            errors = []
            for level in range(9):
                actions[:, column] = level
                values = env._batch.take(actions, np.full(env.num_envs, STEP))[name][:, 0]
                errors.append(abs(np.log(values.clip(1e-30) / wanted[name].clip(1e-30))))
            actions[:, column] = np.argmin(errors, axis=0)
    return actions


def held_over_free(task, seeds):
    """The ratio of the mean overheads."""
    policy, scenario = baselines.make("tuned", task), Scenario.load(task)
    free = [
        tasks["overhead"].mean() for tasks in policy.play([Episode(scenario, k) for k in seeds])
    ]
    env, held = SuiteVectorEnv(len(seeds), scenario=task), np.zeros(len(seeds))
    env.reset(seed=list(seeds))
    choose = policy.chooser(env._batch, seeds)
    while not held.all():
        choose()
        infos = env.step(nearest_actions(env, env._batch.decisions[:, 0].copy()))[-1]
        held = np.where(held > 0, held, infos.get("mean_overhead", 0))
    return held.mean() / np.mean(free)
