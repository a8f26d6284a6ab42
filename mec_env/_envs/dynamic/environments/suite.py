"""`MEC-HetNet-Suite-v0`: the dynamic environment, with the same spaces on every scenario."""

from typing import Any

import numpy as np

from mec_env._compiling import Array
from mec_env._envs.dynamic.environments.mixture import Mixture
from mec_env._envs.dynamic.environments.single import DynamicEnv
from mec_env._envs.dynamic.environments.suite_batch import SuiteBatch
from mec_env._envs.dynamic.environments.vector import DynamicVectorEnv
from mec_env._envs.dynamic.views.suite import ROUTE_UNITS, USER_UNITS
from mec_env._envs.shared.batch import Observations
from mec_env._envs.shared.vector import Seeds
from mec_env._model.presets import TASKS
from mec_env._model.scenario import Scenario


def _batch_for(count: int, scenario: Any = "all", **settings: Any) -> SuiteBatch | Mixture:
    """A batch of one scenario, or a mixture of several."""
    if isinstance(scenario, str) and scenario == "all":
        scenario = list(TASKS)
    scenarios = scenario if isinstance(scenario, list | tuple) else [scenario]
    if not scenarios:
        raise ValueError("scenario takes a scenario or a list of them, not an empty list")
    if len(scenarios) == 1:
        return SuiteBatch(count, scenarios[0], **settings)
    parts = []
    for source in scenarios:
        try:
            parts.append(SuiteBatch(count, source, **settings))
        except ValueError as error:
            error.add_note(f"This is in {source!r:.60}, one of the scenarios that are mixed.")
            raise
    return Mixture(parts)


def _only_scenario(batch: SuiteBatch | Mixture) -> Scenario:
    if isinstance(batch, Mixture):
        raise ValueError(
            "this environment mixes several scenarios, so it has no single one: name a scenario "
            'or a suite, as in scenario="steady"'
        )
    return batch.scenario


class SuiteEnv(DynamicEnv):
    """`MEC-HetNet-Dynamic-v0` with the same spaces on every scenario, so one agent fits all.

    Its id is `MEC-HetNet-Suite-v0`. A step is one user's answer about one task. The episodes and
    their score are those of `DynamicEnv`, and so are `state`, `tasks`, `fork` and stepping a
    `Decision`.

    ## Action
    The space is `MultiDiscrete([14, 9, 9, 9, 9])`: a choice, and a level for each of the controls
    `share`, `local_hz`, `power_w` and `priority`. A level does nothing where its control is off.

    Choice 0 is local, 1 to 12 are routes, and 13 waits. The routes are the open ones on which the
    task would be done soonest, with at most four to a host. Choosing a missing one waits.
    `env.unwrapped.links` and `hosts` say what each choice stands for.

    `action_masks()` has the 14 choices and then the levels, as MaskablePPO takes them. With
    `continuous=True` an action is a box from -1 to 1: a score for each choice, and four levels.

    ## Observation
    The space is a flat float32 box. It has `user_columns`, and then `route_columns` for local and
    for each route. They are physical quantities, with no estimate of cost and nothing of the
    future. The manual's page on observations says what each holds.

    ## Reward
    It is the dynamic environment's, with a smaller credit, which is near a task's overhead under
    good play. An episode's rewards add up to `info["credit"] - info["overhead"]`.

    ## Info
    `task` names the scenario, at every step and reset. The rest is the dynamic environment's.

    Args:
        render_mode: "rgb_array", "human" or "ansi".
        full_info: Whether `info` has the same keys at every step and at reset.
        **settings: These choose what is played, and how:

            - `scenario` is a task of the suite, any other scenario, or a list, from which each
              episode draws one. The default, "all", is the list of the eight tasks.
            - Any field of `Scenario`, and any dynamic setting, holds for every scenario in the
              list.
            - `continuous` and `shaping` are as for `DynamicEnv`.

    Attributes:
        user_columns: The names of the observation's first elements.
        route_columns: The names of the elements that follow, for local and for each route.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("mec_env:MEC-HetNet-Suite-v0", scenario="tiers")
        >>> observation, info = env.reset(seed=0)
        >>> soonest_route = [1, 0, 0, 0, 0]
        >>> observation, reward, terminated, truncated, info = env.step(soonest_route)
        >>> info
        {'task': 'tiers'}
    """

    user_columns = tuple(USER_UNITS)
    route_columns = tuple(ROUTE_UNITS)
    _batch_type = staticmethod(_batch_for)
    _batch: SuiteBatch | Mixture

    @property
    def scenario(self) -> Scenario:
        """The scenario that is played. If several are mixed, this raises `ValueError`."""
        return _only_scenario(self._batch)


class SuiteVectorEnv(DynamicVectorEnv):
    """Many of `SuiteEnv`, stepped at once in compiled code, to train one agent on many scenarios.

    It is what `gym.make_vec("MEC-HetNet-Suite-v0")` gives. Environment i is seeded `seed + i`, and
    gives the trajectory of a single environment. Each of its episodes draws a scenario of its own,
    which `info["task"]` names. A vector that mixes scenarios has no `state`.

    Args:
        num_envs: How many environments there are.
        max_episode_steps: The steps until an episode is truncated. By default none is.
        num_threads: How many threads share the environments.
        render_mode: It must be None, because a vector does not render.
        autoreset_mode: "NextStep", "SameStep" or "Disabled". By default the step after an
            episode's end is a reset, and ignores its action.
        **settings: Those of `SuiteEnv`.

    Example:
        >>> import gymnasium as gym
        >>> envs = gym.make_vec("mec_env:MEC-HetNet-Suite-v0", 4, scenario=["steady", "tiers"])
        >>> observations, infos = envs.reset(seed=0)
        >>> sorted(set(infos["task"]))
        ['steady', 'tiers']
    """

    _batch_type = staticmethod(_batch_for)
    _batch: SuiteBatch | Mixture

    @property
    def scenario(self) -> Scenario:
        """The scenario that is played. If several are mixed, this raises `ValueError`."""
        return _only_scenario(self._batch)

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Reset as `DynamicVectorEnv` does, and name each new episode's scenario in `info`."""
        observations, infos = super().reset(seed=seed, options=options)
        chosen = (options or {}).get("reset_mask", np.ones(self.num_envs, bool))
        return observations, infos | self._named(np.array(chosen))

    def step(self, actions: object) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Step as `DynamicVectorEnv` does, and name each environment's scenario in `info`."""
        observations, rewards, terminated, truncated, infos = super().step(actions)
        infos |= self._named(np.ones(self.num_envs, bool))
        return observations, rewards, terminated, truncated, infos

    def _final_infos(self, observations: Observations) -> dict[str, Any]:
        infos = super()._final_infos(observations)
        infos["final_info"] |= self._named(self._ended.copy())
        return infos

    def _named(self, chosen: Array) -> dict[str, Array]:
        """The part of `info` that names the chosen environments' scenarios."""
        names = self._batch.names()
        names[~chosen] = None
        return {"task": names, "_task": chosen}
