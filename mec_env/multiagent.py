"""One agent for each user, as a PettingZoo environment. Needs the `multiagent` extra."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._cost_model.network import Plan
from mec_env._envs.agent_views import agent_observations, agent_size, broadcast_of
from mec_env._envs.batch import row_of, saving
from mec_env._envs.joint import JointEnv
from mec_env._envs.observation import box
from mec_env._extras import needing
from mec_env._model.instance import Instance
from mec_env._model.scenario import Scenario

with needing("multiagent", "mec_env.multiagent"):
    from pettingzoo import ParallelEnv

__all__ = ["parallel_env"]


def parallel_env(
    reward: str = "own", max_cycles: int = 100, *, flat: bool = False, **settings: Any
) -> ParallelEnv:
    """`MEC-HetNet-v0` with the agents `user_0`, `user_1` and so on, who choose at once.

    With L = servers * subchannels links:

    ## Action
    `Discrete(1 + L)`: one user's element of `MEC-HetNet-v0`'s action.

    ## Observation
    A `Dict` of flat float32 boxes. No agent sees another's task or channels.

    | Key | Size | Holds |
    | --- | --- | --- |
    | `channels`, `task` | L, 5 | the user's own rows of `MEC-HetNet-v0`'s `channels` and `tasks` |
    | `servers` | 2 * servers | as in `MEC-HetNet-v0` |
    | `busy` | L | broadcast: 1 if the link was used in the last period |
    | `interference` | L | broadcast: log10(1 + other cells' interference / noise) / 4 then |

    The broadcasts are zero in the first period. `state()` is `MEC-HetNet-v0`'s whole observation
    (`channels`, `servers`, `tasks`) and then the two broadcasts, as one flat box.

    ## Reward
    With `reward="own"`, `max(local - paid, -local) / local` for the user's own overheads. With
    `reward="team"`, everyone gets `MEC-HetNet-v0`'s reward.

    ## Info
    `MEC-HetNet-v0`'s totals, and the user's own `user_overhead` and `action` as carried out.

    ## Arguments
    `max_cycles` is the number of periods until truncation. `flat=True` joins an observation's
    parts into one box, in the alphabetical order of their keys, as SuperSuit needs. The other
    arguments, seeds and the `instance` reset option are those of `MEC-HetNet-v0`.
    """
    return _UsersEnv(reward, max_cycles, flat, JointEnv(**settings))


class _UsersEnv(ParallelEnv):
    metadata = JointEnv.metadata | {"name": "mec_hetnet_v0"}
    _flat = False

    def __init__(self, reward: str, max_cycles: int, flat: bool, joint: JointEnv) -> None:
        self._flat = checks.flag("flat", flat)
        self._team = checks.known("reward", reward, ("own", "team")) == "team"
        self.max_cycles = checks.number("max_cycles", max_cycles, checks.COUNT)
        self._joint, self.render_mode = joint, joint.render_mode
        self.possible_agents = [f"user_{user}" for user in range(self.scenario.num_users)]
        self.agents: list[str] = []
        sizes = agent_size(self.scenario.shape)
        self.observation_spaces = {
            agent: box(sum(sizes.values()))
            if flat
            else spaces.Dict({key: box(size) for key, size in sizes.items()})
            for agent in self.possible_agents
        }
        self.action_spaces = {
            agent: spaces.Discrete(1 + sizes["busy"]) for agent in self.possible_agents
        }
        self.state_space = box(spaces.flatdim(joint.observation_space) + 2 * sizes["busy"])
        self._state: list[Array] = []

    @property
    def scenario(self) -> Scenario:
        return self._joint.scenario

    @property
    def instance(self) -> Instance:
        """The period to be decided."""
        return self._joint.instance

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Discrete:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple:
        # PettingZoo asks that unknown options be ignored.
        ours = {key: value for key, value in (options or {}).items() if key == "instance"}
        observation, _ = self._joint.reset(seed=seed, options=ours)
        self.agents, self._cycles = list(self.possible_agents), 0
        return self._observe(observation, None), {agent: {} for agent in self.agents}

    def step(self, actions: dict[str, Any]) -> tuple:
        agents = self.agents
        if not agents:
            raise ResetNeeded("no episode is running: call reset() before step()")
        if odd := set(agents).symmetric_difference(actions):
            raise ValueError(f"actions takes one action for each agent; check {min(map(str, odd))}")
        instance = self.instance
        observation, shared, _, _, totals = self._joint.step([actions[agent] for agent in agents])
        plan = Plan._make(part[0] for part in self._joint._batch.plans)
        rewards, infos = {}, {}
        columns = (
            instance.local_overhead.tolist(),
            plan.bills["overhead"].tolist(),
            plan.link.tolist(),
        )
        for agent, local, paid, link in zip(agents, *columns, strict=True):
            rewards[agent] = shared if self._team else saving(local, paid) / local
            infos[agent] = totals | {"user_overhead": paid, "action": link}
        observations = self._observe(observation, broadcast_of(instance, plan))
        self._cycles += 1
        if truncated := self._cycles >= self.max_cycles:
            self.agents = []
        return (
            observations,
            rewards,
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, truncated),
            infos,
        )

    def _observe(self, joint: dict[str, Array], broadcast: dict[str, Array] | None) -> dict:
        rows = agent_observations(joint, self.scenario.shape, broadcast)
        self._state = [*joint.values(), rows["busy"][0].copy(), rows["interference"][0].copy()]
        shown = np.hstack(list(rows.values())) if self._flat else rows
        return {agent: row_of(shown, user) for user, agent in enumerate(self.agents)}

    def state(self) -> Array:
        if not self._state:
            raise ResetNeeded("there is no state before reset()")
        return np.concatenate(self._state)

    def render(self) -> Any:
        return self._joint.render()

    def close(self) -> None:
        self._joint.close()
