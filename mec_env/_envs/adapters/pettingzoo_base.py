"""The part of PettingZoo's interface that our two forms share."""

import copy
from typing import Any

import numpy as np
from gymnasium import Space, spaces
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from mec_env import _checks as checks
from mec_env._envs.shared.continuous import Continuous
from mec_env._envs.shared.signature import Signature, signature_of, signed
from mec_env._envs.shared.unchanging import Unchanging
from mec_env._model.instance import Instance
from mec_env._model.scenario import Scenario


class AgentsEnv(Unchanging, ParallelEnv):
    """An agent for each user, around a *joint* environment whose action has a row for each."""

    _flat = False

    def __init__(self, reward: str, max_cycles: int | None, joint: Any) -> None:
        self._team = checks.known("reward", reward, ("own", "team")) == "team"
        if max_cycles is not None:
            max_cycles = checks.number("max_cycles", max_cycles, checks.COUNT)
        self._joint = joint
        self.render_mode = joint.render_mode
        self.max_cycles = max_cycles
        self.possible_agents = [f"user_{user}" for user in range(self.scenario.num_users)]
        self.agents: list[str] = []
        self.action_spaces = {agent: self._own_actions() for agent in self.possible_agents}

    def _signature(self) -> Signature:
        return signature_of(self._joint._batch, agents=True, flat=self._flat)

    def _show(self, space: Space) -> None:
        """Give every agent this observation space."""
        self.observation_spaces = {
            agent: signed(copy.deepcopy(space), self._signature()) for agent in self.possible_agents
        }

    def _own_actions(self) -> Space:
        batch = self._joint._batch
        if batch.continuous is None:
            return spaces.Discrete(batch.choices)
        return Continuous((), batch.choices, batch.power, batch.controls).space

    @property
    def scenario(self) -> Scenario:
        return self._joint.scenario

    @property
    def instance(self) -> Instance:
        """The period to be decided."""
        return self._joint.instance

    def observation_space(self, agent: str) -> Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space:
        return self.action_spaces[agent]

    def _begin(self, seed: int | None, options: dict[str, Any] | None) -> Any:
        """Reset, and return the inner observation. PettingZoo wants unknown options ignored."""
        known = self._joint._batch.reset_options
        ours = {name: value for name, value in (options or {}).items() if name in known}
        observation, _ = self._joint.reset(seed=seed, options=ours)
        self.agents = list(self.possible_agents)
        self._cycles = 0
        return observation

    def _listed(self, actions: dict[str, Any]) -> list[Any]:
        """Every agent's action, in the order of the users."""
        if not self.agents:
            raise ResetNeeded("no episode is running: call reset() before step()")
        missing_or_unknown = set(self.agents).symmetric_difference(actions)
        if missing_or_unknown:
            first = min(map(str, missing_or_unknown))
            raise ValueError(f"actions takes one action for each agent; check {first}")
        return [actions[agent] for agent in self.agents]

    def _in_order(self, actions: dict[str, Any]) -> Any:
        """The joint environment's action."""
        rows = self._listed(actions)
        if self._joint._batch.continuous is None:
            return rows
        for agent, row in zip(self.agents, rows, strict=True):
            shape = self.action_spaces[agent].shape
            if np.shape(row) != shape:
                raise ValueError(f"{agent}'s action takes shape {shape}, not {np.shape(row)}")
        return np.concatenate(rows)

    def _ends(self, terminated: bool) -> tuple[dict[str, bool], dict[str, bool]]:
        """Count a cycle, and return each agent's termination and truncation."""
        agents = self.agents
        self._cycles += 1
        truncated = self.max_cycles is not None and self._cycles >= self.max_cycles
        if terminated or truncated:
            self.agents = []
        return dict.fromkeys(agents, terminated), dict.fromkeys(agents, truncated)

    def render(self) -> Any:
        return self._joint.render()

    def close(self) -> None:
        self._joint.close()
