"""Several dynamic vector environments stepped as one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from gymnasium.vector import AutoresetMode
from torch import Tensor, nn

from mec_env._internal.support import COUNT, number

_SAME_STEP = AutoresetMode.SAME_STEP
_USER_S, _EPISODE_S = 1e-8, 1e5
"""To sort questions: within a slot each user comes so much later, and likewise each episode."""


class Environments:
    """What `ppo` plays in: a vector environment for each scenario, made with
    `autoreset_mode="SameStep"`.

    With `copies` above 1, so many neighbours play the same episodes. They then meet the same
    arrivals and channels, and differ only by their actions.
    """

    def __init__(self, envs: Sequence[Any], seed: int, copies: int = 1) -> None:
        counts = [env.num_envs for env in envs]
        self.copies = number("copies", copies, COUNT)
        if any(count % copies for count in counts):
            raise ValueError(f"copies ({copies}) must divide each num_envs, which are {counts}")
        if any(getattr(env, "autoreset_mode", _SAME_STEP) is not _SAME_STEP for env in envs):
            raise ValueError('make each vector environment with autoreset_mode="SameStep"')
        self.envs = list(envs)
        self.group = torch.arange(len(counts)).repeat_interleave(torch.tensor(counts))
        """Which of `envs` each environment belongs to."""
        self._cuts = np.cumsum(counts)[:-1]
        durations_s = torch.tensor([env.scenario.dynamics["duration_s"] for env in envs])
        self._duration_s = durations_s[self.group]
        self._next_seed = seed
        self._ended = torch.zeros(len(self.group), dtype=torch.long)
        self._show([self._reset(env) for env in envs])

    def _reset(self, env: Any) -> Any:
        seeds = (self._next_seed + np.arange(env.num_envs) // self.copies) % 2**32
        self._next_seed += env.num_envs
        return env.reset(seed=seeds.tolist())[0]

    def _show(self, observations: Sequence[Any]) -> None:
        self._observations = observations
        self.seen = joined(observations)
        self.masks = joined([env.action_masks() for env in self.envs])
        self.time_s = joined([env.time_s for env in self.envs]).float()
        # The critic is also told the scenario and the time. The policy is not.
        clock = [self.time_s / self._duration_s, (self.time_s - self._duration_s + 2).clamp(0, 4)]
        self.context = torch.column_stack([nn.functional.one_hot(self.group), *clock])

    def step(self, actions: Tensor) -> tuple[Tensor, Tensor]:
        """The rewards, and the seconds that passed: infinity at an end."""
        parts = np.split(actions.numpy(), self._cuts)
        before_s = self.time_s
        results = [env.step(part) for env, part in zip(self.envs, parts, strict=True)]
        observations, rewards, terminated, *_ = zip(*results, strict=True)
        self._show(observations)
        ended = joined(terminated)
        self._ended += ended
        return joined(rewards).float(), (self.time_s - before_s).where(~ended, torch.inf)

    def gather_copies(self) -> None:
        """Copies take different numbers of steps, so after an episode they start anew together."""
        if self.copies > 1:
            observations = list(self._observations)
            for group in self.group[self._ended > 0].unique().tolist():
                observations[group] = self._reset(self.envs[group])
            self._ended.zero_()
            self._show(observations)

    def moment(self) -> Tensor:
        """A number for the present question, which rises, and is the same in each copy."""
        users = joined([env.user for env in self.envs]).double()
        return self._ended.double() * _EPISODE_S + self.time_s.double() + users * _USER_S

    def surplus(self) -> Tensor:
        """The tasks that have arrived, beyond those expected by now."""
        return joined([env.arrived - _expected_arrivals(env) for env in self.envs]).float()


def _expected_arrivals(env: Any) -> Any:
    """Where users' rates differ this is 0, which is noisier but no less right."""
    settings = env.scenario.dynamics
    rate_hz = settings["arrival_rate_hz"] if np.isscalar(settings["arrival_rate_hz"]) else 0
    return env.scenario.num_users * rate_hz * np.minimum(env.time_s, settings["duration_s"])


def joined(arrays: Any) -> Tensor:
    return torch.from_numpy(np.concatenate(arrays))
