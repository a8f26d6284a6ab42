"""`MEC-HetNet-Suite-v0`: the dynamic environment, with the same spaces on every scenario."""

from typing import Any

import numpy as np

from mec_env._compiling import Array
from mec_env._envs.dynamic.environments.mixture import Mixture
from mec_env._envs.dynamic.environments.single import DynamicEnv
from mec_env._envs.dynamic.environments.suite_batch import SuiteBatch
from mec_env._envs.dynamic.environments.vector import DynamicVectorEnv
from mec_env._envs.dynamic.views.suite import ROUTE_UNITS, USER_UNITS
from mec_env._model.presets import TASKS
from mec_env._model.scenario import Scenario


def _batch_for(count: int, scenario: Any = "all", **settings: Any) -> Any:
    if isinstance(scenario, str) and scenario == "all":
        scenario = list(TASKS)
    scenarios = scenario if isinstance(scenario, list | tuple) else [scenario]
    if not scenarios:
        raise ValueError("scenario takes a scenario or a list of them, not an empty list")
    parts = []
    for one in scenarios:
        try:
            parts.append(SuiteBatch(count, one, **settings))
        except ValueError as error:
            if scenarios[1:]:
                error.add_note(f"This is in {one!r:.60}, one of the scenarios that are mixed.")
            raise
    return Mixture(parts) if parts[1:] else parts[0]


def _scenario_of(env: Any) -> Scenario:
    if isinstance(env._batch, Mixture):
        raise ValueError(
            "this environment mixes several scenarios, so it has no single one: name a scenario "
            'or a suite, as in scenario="steady"'
        )
    return env._batch.scenario


class SuiteEnv(DynamicEnv):
    """`MEC-HetNet-Dynamic-v0` with the same spaces on every scenario, so one agent fits all.

    A step is one user's answer about one task. The episodes and their score are that
    environment's, and so are `state`, `tasks`, `fork` and stepping a `Decision`.

    ## Action
    `MultiDiscrete([14, 9, 9, 9, 9])`: a choice, and a level for each of the controls `share`,
    `local_hz`, `power_w` and `priority`. A level does nothing where its control is off.

    Choice 0 is local, 1 to 12 are routes, and 13 waits. The routes are the open ones on which the
    task would be done soonest, with at most four to a host. Choosing a missing one waits.
    `env.unwrapped.links` and `hosts` say what each choice stands for.

    `action_masks()` has the 14 choices and then the levels, as MaskablePPO takes them. With
    `continuous=True` an action is a box from -1 to 1: a score for each choice, and four levels.

    ## Observation
    A flat float32 box: `user_columns`, and then `route_columns` for local and for each route. They
    are physical quantities, with no estimate of cost and nothing of the future. The manual's page
    on observations says what each holds.

    ## Reward
    The dynamic environment's, with a smaller credit, which is near a task's overhead under good
    play. An episode's rewards add up to `info["credit"] - info["overhead"]`.

    ## Info
    `task` names the scenario, at every step and reset. The rest is the dynamic environment's.

    ## Arguments
    - `scenario`: a task of the suite, any other scenario, or a list, from which each episode draws
      one. The default, "all", is the list of the eight tasks.
    - Any `Scenario` field or dynamic setting, which then holds for every scenario in the list.
    - `continuous`, `shaping`, `full_info` and `render_mode`, as for `MEC-HetNet-Dynamic-v0`.
    """

    user_columns, route_columns = tuple(USER_UNITS), tuple(ROUTE_UNITS)
    """The names of the observation's first elements, and then of those in each row."""
    _batch_type = staticmethod(_batch_for)
    scenario = property(_scenario_of)


class SuiteVectorEnv(DynamicVectorEnv):
    """What `gym.make_vec("MEC-HetNet-Suite-v0")` gives."""

    _batch_type = staticmethod(_batch_for)
    scenario = property(_scenario_of)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observations, infos = super().reset(seed=seed, options=options)
        chosen = (options or {}).get("reset_mask", np.ones(self.num_envs, bool))
        return observations, infos | self._named(np.array(chosen))

    def step(self, actions: Any) -> Any:
        *results, infos = super().step(actions)
        return *results, infos | self._named(np.ones(self.num_envs, bool))

    def _final_infos(self, observations: Any) -> dict[str, Any]:
        infos = super()._final_infos(observations)
        infos["final_info"] |= self._named(self._ended.copy())
        return infos

    def _named(self, chosen: Array) -> dict[str, Array]:
        names = self._batch.names()
        names[~chosen] = None
        return {"task": names, "_task": chosen}
