"""Native vector environments: what `gym.make_vec` gives for each id."""

from collections.abc import Sequence
from typing import Any, Generic

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._envs.shared.batch import DRAW, HOLD, STEP, Observations, row_of
from mec_env._envs.shared.core import BatchT, Core
from mec_env._envs.shared.signature import signed
from mec_env._envs.shared.single import ObservationT
from mec_env._model.instance import Instance

PER_ENVIRONMENT = ("instance", "user", "links", "hosts", "tasks", "time_s", "state")
"""The attributes that have a value for each environment."""
_NO_LIMIT = -1
"""Gymnasium's value of `max_episode_steps` for episodes that are never truncated."""

Seeds = int | Sequence[int | None] | None
"""One seed, from which the environments count up; or one for each."""


class NativeVectorEnv(Core[BatchT], VectorEnv, Generic[BatchT, ObservationT]):
    """Many environments, stepped by one compiled call on each of `num_threads` threads.

    Environment i, seeded `seed + i`, gives a single environment's trajectory, whatever the thread
    count. `autoreset_mode` is any of Gymnasium's three. By default the step after an episode's end
    is a reset, and ignores its action.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012
    autoreset_mode = AutoresetMode.NEXT_STEP

    def __init__(
        self,
        num_envs: int = 1,
        max_episode_steps: int | None = None,
        num_threads: int = 1,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: object,
    ) -> None:
        if render_mode is not None:
            raise ValueError('to render, use gym.make_vec(..., vectorization_mode="sync")')
        self.autoreset_mode = _checked_mode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.num_envs = checks.number("num_envs", num_envs, checks.COUNT)
        self._batch = self._batch_type(self.num_envs, **settings)
        self._batch.threads = min(checks.number("num_threads", num_threads, checks.COUNT), num_envs)
        self._max_steps = np.inf
        if max_episode_steps not in (None, _NO_LIMIT):
            self._max_steps = checks.number("max_episode_steps", max_episode_steps, checks.COUNT)
        self.single_observation_space = signed(self._batch.observation_space, self._signature())
        self.single_action_space = self._batch.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._steps = np.zeros(self.num_envs, np.int64)
        """How many steps each environment's episode has had."""
        self._ended = np.zeros(self.num_envs, bool)
        """Whose episode is over, and not yet reset."""
        self._started = False

    @property
    def instances(self) -> list[Instance]:
        """A copy of the network that each environment is to decide now, with its users' tasks."""
        return [self._begun().instance(i) for i in range(self.num_envs)]

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[ObservationT, dict[str, Any]]:
        """Start an episode in every environment, or in some of them.

        Args:
            seed: Environment i gets `seed + i`. A list has a seed, or None, for each.
            options: `reset_mask`, of shape (num_envs,), picks the environments. `instance` is one
                `Instance` for all, or a list with one for each. A dynamic environment also takes
                `tasks`, which are the same for all.

        Returns:
            Every environment's observation, and `info`.
        """
        options = options or {}
        for name in options:
            checks.known("reset option", name, [*self._batch.reset_options, "reset_mask"])
        chosen = np.asarray(options.get("reset_mask", np.ones(self.num_envs, bool)))
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise ValueError(f"reset_mask takes {self.num_envs} booleans")
        if not chosen.all():
            self._begun()  # The others must have an episode to go on with.
        instances = self._one_for_each("instance", options.get("instance"))
        own_options = [options | {"instance": instance} for instance in instances]
        return self._reset(self._seeds(seed), own_options, chosen), {}

    def _reset(self, seeds: list[int | None], options: list[dict[str, Any]], chosen: Array) -> Any:
        """Reset the chosen environments, each with its own seed and options, and observe all."""
        commands = np.full(self.num_envs, HOLD)
        for i in np.flatnonzero(chosen).tolist():
            commands[i] = self._batch.take_options(i, options[i])
            if seeds[i] is not None or not self._started:
                self._batch.seed(i, np.random.default_rng(seeds[i]))
        super().reset(seed=seeds[0])
        self._started = True
        self._steps[chosen] = 0
        self._ended[chosen] = False
        return self._batch.begin(commands)

    def step(self, actions: object) -> tuple[ObservationT, Array, Array, Array, dict[str, Any]]:
        """Carry out an action in each environment.

        Args:
            actions: An element of `action_space`, which has a row for each environment. A dynamic
                environment also takes a `Decision` for each.

        Returns:
            The observations; the rewards, terminations and truncations, each of shape (num_envs,);
            and `info`, in which `_key` is a mask of the environments for which `key` holds.
        """
        batch = self._begun()
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise ResetNeeded('an episode is over: call reset(options={"reset_mask": ...}) first')
        commands = np.where(self._ended, DRAW, STEP)
        observations: Any = batch.advance(commands, batch.take(actions, commands))
        self._steps[:] = np.where(self._ended, 0, self._steps + 1)
        rewards = batch.scores.reward.copy()
        terminated = batch.scores.scored & batch.ends_when_scored
        truncated = self._steps >= self._max_steps
        self._ended[:] = terminated | truncated
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._ended.any():
            infos = self._final_infos(observations)
            observations = batch.begin(np.where(self._ended, DRAW, HOLD))
            self._steps[self._ended] = 0
            self._ended[:] = False
        else:
            infos = batch.infos()
        return observations, rewards, terminated, truncated, infos

    def _final_infos(self, observations: Observations) -> dict[str, Any]:
        """The `info` of a step that resets at once. It keeps how the old episodes ended."""
        last_observations = np.full(self.num_envs, None)
        for i in np.flatnonzero(self._ended).tolist():
            last_observations[i] = row_of(observations, i)
        return self._batch.infos(~self._ended) | {
            "final_obs": last_observations,
            "final_info": self._batch.infos(self._ended),
            "_final_obs": self._ended.copy(),
            "_final_info": self._ended.copy(),
        }

    def call(self, name: str, *args: object, **kwargs: object) -> tuple[Any, ...]:
        """Give what this attribute or method of a single environment would give, for each one."""
        if name in ("observation_space", "action_space"):
            return (getattr(self, f"single_{name}"),) * self.num_envs
        if name in ("scenario", "spec", "render_mode", "metadata"):
            return (getattr(self, name),) * self.num_envs
        if name not in (*PER_ENVIRONMENT, "action_masks"):
            raise AttributeError(
                f"the native vector environment has no {name} for each environment; "
                'for separate ones use gym.make_vec(..., vectorization_mode="sync")'
            )
        values = getattr(self, "instances" if name == "instance" else name)
        if callable(values):
            values = values(*args, **kwargs)
        if name in ("user", "time_s"):  # A single environment gives a Python number.
            values = values.tolist()
        return tuple(values)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Give what this attribute of a single environment would be, for each one."""
        return self.call(name)

    def _begun(self) -> BatchT:
        """The batch, for a question that has no answer before the first reset."""
        if not self._started:
            raise ResetNeeded("call reset() first")
        return self._batch

    def _seeds(self, seed: Any) -> list[int | None]:
        """A checked seed, or None, for each environment."""
        if seed is not None and np.ndim(seed) == 0:
            first = checks.seed_of(seed)
            seed = list(range(first, first + self.num_envs))
        seeds = self._one_for_each("seed", seed)
        return [None if given is None else checks.seed_of(given) for given in seeds]

    def _one_for_each(self, name: str, value: Any) -> Sequence[Any]:
        """A sequence has a value for each environment. Anything else holds for all of them."""
        if not isinstance(value, list | tuple | np.ndarray):
            return [value] * self.num_envs
        if len(value) != self.num_envs:
            raise ValueError(f"{name} takes one value or {self.num_envs}, not {len(value)}")
        return list(value)


def _checked_mode(given: AutoresetMode | str) -> AutoresetMode:
    names = [mode.value for mode in AutoresetMode]
    return AutoresetMode(checks.known("autoreset_mode", getattr(given, "value", given), names))
