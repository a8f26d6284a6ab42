"""Native vector environments: what `gym.make_vec` gives for each id."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._envs.shared.batch import DRAW, HOLD, STEP, Batch, row_of
from mec_env._envs.shared.signature import Signature, signature_of, signed
from mec_env._envs.shared.unchanging import Unchanging
from mec_env._model.instance import Instance
from mec_env._model.scenario import Scenario

EACH_ONES = ("instance", "user", "links", "hosts", "tasks", "time_s", "state")
"""Attributes that have a value for each environment."""


class NativeVectorEnv(Unchanging, VectorEnv):
    """Many environments, stepped by one compiled call on each of `num_threads` threads.

    Environment i, seeded `seed + i`, gives a single environment's trajectory, whatever the thread
    count. `autoreset_mode` is any of Gymnasium's three. By default the step after an episode's end
    is a reset, and ignores its action.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012
    _batch_type: Any
    autoreset_mode = AutoresetMode.NEXT_STEP

    def __init__(
        self,
        num_envs: int = 1,
        max_episode_steps: int | None = None,
        num_threads: int = 1,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        if render_mode is not None:
            raise ValueError('to render, use gym.make_vec(..., vectorization_mode="sync")')
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        modes = [each.value for each in AutoresetMode]
        self.autoreset_mode = AutoresetMode(checks.known("autoreset_mode", mode, modes))
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.num_envs = checks.number("num_envs", num_envs, checks.COUNT)
        self._batch: Batch = self._batch_type(self.num_envs, **settings)
        self._batch.threads = min(checks.number("num_threads", num_threads, checks.COUNT), num_envs)
        self._max_steps = np.inf
        if max_episode_steps not in (None, -1):
            self._max_steps = checks.number("max_episode_steps", max_episode_steps, checks.COUNT)
        self.single_observation_space = signed(self._batch.observation_space, self._signature())
        self.single_action_space = self._batch.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._steps = np.zeros(self.num_envs, np.int64)
        self._ended = np.zeros(self.num_envs, bool)
        self._started = False

    def _signature(self) -> Signature:
        return signature_of(self._batch)

    @property
    def scenario(self) -> Scenario:
        return self._batch.scenario

    @property
    def instances(self) -> list[Instance]:
        """The period that each environment is to decide."""
        return [self._begun().instance(i) for i in range(self.num_envs)]

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Options: `reset_mask` picks the environments; `instance` is one for all, or one each.

        The dynamic environment's `tasks` are the same for all.
        """
        options = options or {}
        for name in options:
            checks.known("reset option", name, [*self._batch.reset_options, "reset_mask"])
        chosen = np.asarray(options.get("reset_mask", np.ones(self.num_envs, bool)))
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise ValueError(f"reset_mask takes {self.num_envs} booleans")
        if not chosen.all():
            self._begun()
        instances = self._each("instance", options.get("instance"))
        return self._reset(
            self._seeds(seed), [options | {"instance": x} for x in instances], chosen
        ), {}

    def _reset(self, seeds: list[int | None], options: list[dict[str, Any]], chosen: Array) -> Any:
        commands = np.full(self.num_envs, HOLD)
        for i in np.flatnonzero(chosen).tolist():
            commands[i] = self._batch.take_options(i, options[i])
            if seeds[i] is not None or not self._started:
                self._batch.seed(i, np.random.default_rng(seeds[i]))
        super().reset(seed=seeds[0])
        self._started = True
        self._steps[chosen], self._ended[chosen] = 0, False
        return self._batch.begin(commands)

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        batch = self._begun()
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise ResetNeeded('an episode is over: call reset(options={"reset_mask": ...}) first')
        commands = np.where(self._ended, DRAW, STEP)
        observations = batch.advance(commands, batch.take(actions, commands))
        self._steps = np.where(self._ended, 0, self._steps + 1)
        terminated = batch.scores.scored & batch.ends_when_scored
        truncated = self._steps >= self._max_steps
        self._ended = terminated | truncated
        ends = batch.scores.reward.copy(), terminated, truncated
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._ended.any():
            infos = self._final_infos(observations)
            observations = batch.begin(np.where(self._ended, DRAW, HOLD))
            self._steps[self._ended], self._ended = 0, np.zeros(self.num_envs, bool)
            return observations, *ends, infos
        return observations, *ends, batch.infos()

    def _final_infos(self, observations: Any) -> dict[str, Any]:
        ended, last = self._ended, np.full(self.num_envs, None)
        for i in np.flatnonzero(ended).tolist():
            last[i] = row_of(observations, i)
        final = {"final_obs": last, "final_info": self._batch.infos(ended)}
        return self._batch.infos(~ended) | final | {f"_{key}": ended.copy() for key in final}

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """What this attribute or method of a single environment would give, for each one."""
        if name in ("observation_space", "action_space"):
            return (getattr(self, f"single_{name}"),) * self.num_envs
        if name in ("scenario", "spec", "render_mode", "metadata"):
            return (getattr(self, name),) * self.num_envs
        if name not in (*EACH_ONES, "action_masks"):
            raise AttributeError(
                f"the native vector environment has no {name} for each environment; "
                'for separate ones use gym.make_vec(..., vectorization_mode="sync")'
            )
        value = getattr(self, "instances" if name == "instance" else name)
        value = value(*args, **kwargs) if callable(value) else value
        return tuple(value.tolist() if name in ("user", "time_s") else value)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def _begun(self) -> Any:
        if not self._started:
            raise ResetNeeded("call reset() first")
        return self._batch

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is not None and not np.ndim(seed):
            seed = list(range(checks.seed_of(seed), seed + self.num_envs))
        return [None if one is None else checks.seed_of(one) for one in self._each("seed", seed)]

    def _each(self, name: str, value: Any) -> Sequence[Any]:
        if not isinstance(value, list | tuple | np.ndarray):
            return [value] * self.num_envs
        if len(value) != self.num_envs:
            raise ValueError(f"{name} takes one value or {self.num_envs}, not {len(value)}")
        return list(value)


class TurnTakingVectorEnv(NativeVectorEnv):
    _batch: Any

    @property
    def user(self) -> Array:
        """(num_envs,): who chooses in each environment; -1 where the episode is over."""
        return self._begun().choosers()

    @property
    def links(self) -> Array:
        """(num_envs, actions): the link that each action stands for, or 0."""
        return self._begun().links()

    def action_masks(self) -> Array:
        """(num_envs, actions) bool: which actions exist."""
        return self._batch.action_masks()
