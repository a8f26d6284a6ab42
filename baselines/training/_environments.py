"""Several dynamic vector environments stepped as one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from gymnasium.vector import AutoresetMode, VectorEnv
from torch import Tensor, nn

from baselines.training._options_env import OptionsEnv
from mec_env._internal.support import COUNT, number

CLOCK_SIZE = 2
"""The columns of a context that tell the time."""
_ENDING_S = 2
"""Our choice: so long before and after the last arrival, the critic gets a finer clock."""
_USER_S = 1e-8
"""To sort questions, each user of a slot counts as coming so much later: far less than a slot."""
_EPISODE_S = 1e5
"""Likewise each episode: far more than an episode lasts."""


class Environments:
    """What `ppo` plays in: several dynamic vector environments, stepped as one, in torch.

    Below, n is the number of environments in all the vectors together.

    Args:
        envs: A vector environment for each scenario, all with the same spaces. Make each with
            `autoreset_mode="SameStep"`.
        seed: The first seed of the episodes. Later episodes count on from it.
        copies: So many neighbouring environments play the same episodes. They then meet the same
            arrivals and channels, and differ only by their actions.

    Attributes:
        group: (n,): which of `envs` each environment belongs to.
        seen: (n, observation size): the present observations.
        masks: (n, mask size): the present action masks.
        time_s: (n,): the time in each episode.
        context: (n, len(envs) + 2): what a critic is told beyond the observation, and a policy is
            not. It is the group as one-hot columns, and then two readings of the clock.

    Example:
        >>> import gymnasium as gym
        >>> import torch
        >>> from baselines.training import Environments
        >>> vectors = [
        ...     gym.make_vec("MEC-HetNet-Dynamic-v0", 2, scenario=task, autoreset_mode="SameStep")
        ...     for task in ("steady", "rush")
        ... ]
        >>> envs = Environments(vectors, seed=100)
        >>> envs.group
        tensor([0, 0, 1, 1])
        >>> rewards, seconds = envs.step(torch.zeros(4, dtype=torch.long))
        >>> rewards.shape
        torch.Size([4])
    """

    def __init__(self, envs: Sequence[VectorEnv | OptionsEnv], seed: int, copies: int = 1) -> None:
        self.envs: list[Any] = list(envs)
        self.copies = number("copies", copies, COUNT)
        counts = [env.num_envs for env in self.envs]
        if any(count % copies for count in counts):
            raise ValueError(f"copies ({copies}) must divide each num_envs, which are {counts}")
        for env in self.envs:
            mode = getattr(env, "autoreset_mode", AutoresetMode.SAME_STEP)
            if mode is not AutoresetMode.SAME_STEP:
                raise ValueError('make each vector environment with autoreset_mode="SameStep"')
        self.group = torch.arange(len(counts)).repeat_interleave(torch.tensor(counts))
        self._cuts = np.cumsum(counts)[:-1]
        durations_s = torch.tensor([env.scenario.dynamics["duration_s"] for env in self.envs])
        self._duration_s = durations_s[self.group]
        self._next_seed = seed
        self._ended = torch.zeros(len(self.group), dtype=torch.long)
        self._show([self._reset(env) for env in self.envs])

    def _reset(self, env: Any) -> np.ndarray:
        episodes = np.arange(env.num_envs) // self.copies
        seeds = (self._next_seed + episodes) % 2**32
        self._next_seed += env.num_envs
        observations, _ = env.reset(seed=seeds.tolist())
        return observations

    def _show(self, observations: Sequence[np.ndarray]) -> None:
        self._observations = observations
        self.seen = _joined(observations)
        self.masks = _joined([env.action_masks() for env in self.envs])
        self.time_s = _joined([env.time_s for env in self.envs]).float()
        progress = self.time_s / self._duration_s
        ending_s = (self.time_s - self._duration_s + _ENDING_S).clamp(0, 2 * _ENDING_S)
        self.context = torch.column_stack([nn.functional.one_hot(self.group), progress, ending_s])

    def step(self, actions: Tensor) -> tuple[Tensor, Tensor]:
        """Take an action in each environment.

        Returns:
            The rewards, (n,); and the seconds that passed, (n,), which are infinite where an
            episode ended, so that a discount by time cuts off the next episode.
        """
        parts = np.split(actions.numpy(), self._cuts)
        before_s = self.time_s
        results = [env.step(part) for env, part in zip(self.envs, parts, strict=True)]
        observations, rewards, terminated, *_ = zip(*results, strict=True)
        self._show(observations)
        ended = _joined(terminated)
        self._ended += ended
        seconds = (self.time_s - before_s).where(~ended, torch.inf)
        return _joined(rewards).float(), seconds

    def gather_copies(self) -> None:
        """Restart each vector in which an episode has ended, so that its copies are in step again.

        Copies take different numbers of steps, so they do not end together.
        """
        if self.copies == 1:
            return
        observations = list(self._observations)
        for group in self.group[self._ended > 0].unique().tolist():
            observations[group] = self._reset(self.envs[group])
        self._ended.zero_()
        self._show(observations)

    def moment(self) -> Tensor:
        """(n,): a number for the present question, which rises, and is the same in each copy."""
        users = _joined([env.user for env in self.envs]).double()
        return self._ended.double() * _EPISODE_S + self.time_s.double() + users * _USER_S

    def surplus(self) -> Tensor:
        """(n,): the tasks that have arrived, beyond those expected by now."""
        return _joined([env.arrived - _expected_arrivals(env) for env in self.envs]).float()


def _expected_arrivals(env: Any) -> np.ndarray:
    """Where users' rates differ this is 0, which is noisier but no less right."""
    settings = env.scenario.dynamics
    rate_hz = settings["arrival_rate_hz"] if np.isscalar(settings["arrival_rate_hz"]) else 0
    return env.scenario.num_users * rate_hz * np.minimum(env.time_s, settings["duration_s"])


def _joined(arrays: Sequence[np.ndarray]) -> Tensor:
    return torch.from_numpy(np.concatenate(arrays))
