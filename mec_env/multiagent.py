"""One agent for each user, as a PettingZoo environment. Needs the `multiagent` extra."""

import copy
from typing import Any, Self

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._cost_model.network import Plan
from mec_env._dynamic.records import WAIT
from mec_env._envs.dynamic.environments.single import AgentsCore
from mec_env._envs.dynamic.public.decision import Decision
from mec_env._envs.dynamic.public.state import State
from mec_env._envs.shared.batch import row_of
from mec_env._envs.shared.bounds import box
from mec_env._envs.static.agent_observations import agent_observations, agent_size, broadcast_of
from mec_env._envs.static.joint import JointEnv
from mec_env._envs.static.rewards import saving
from mec_env._extras import needing

with needing("multiagent", "mec_env.multiagent"):
    from pettingzoo import ParallelEnv

    from mec_env._envs.adapters.pettingzoo_base import AgentsEnv

__all__ = ["parallel_env"]

_USUAL_PERIODS = 100
"""The length of an episode of `MEC-HetNet-v0`."""


def parallel_env(
    reward: str = "own",
    max_cycles: int | None = None,
    *,
    flat: bool = False,
    dynamic: bool = False,
    **settings: object,
) -> ParallelEnv:
    """Make a PettingZoo environment for multi-agent RL, in which each user is an agent.

    It is `MEC-HetNet-v0` with the agents `user_0`, `user_1` and so on, who choose at once. Below, L
    is the number of links: servers * subchannels.

    ## Action
    The space is `Discrete(1 + L)`: one user's element of `MEC-HetNet-v0`'s action. With
    `continuous=True`, and with `power=True` too, it is one user's row of that environment's box.

    ## Observation
    The space is a `Dict` of flat float32 boxes. No agent sees another's task or channels.

    | Key | Size | Holds |
    | --- | --- | --- |
    | `channels`, `task` | L, 5 | the user's own rows of `MEC-HetNet-v0`'s `channels` and `tasks` |
    | `servers` | 2 * servers | as in `MEC-HetNet-v0` |
    | `busy` | L | broadcast: 1 if the link was used in the last period |
    | `interference` | L | broadcast: log10(1 + other cells' interference / noise) / 4 then |

    The broadcasts are zero in the first period. `state()` is `MEC-HetNet-v0`'s whole observation
    (`channels`, `servers`, `tasks`) and then the two broadcasts, as one flat box.

    ## Reward
    With `reward="own"`, an agent gets `max(local - paid, -local) / local` of its own overheads.
    With `reward="team"`, everyone gets `MEC-HetNet-v0`'s reward.

    ## Info
    An agent gets `MEC-HetNet-v0`'s totals, its own `user_overhead`, and its `action` as it was
    carried out.

    ## With `dynamic=True`
    The world, arguments and reset options are those of `MEC-HetNet-Dynamic-v0`, and so are an
    agent's spaces. A step is the next slot in which anyone is asked, and all of them answer at
    once. The highest gain wins a contested link or seat, and the others compute locally.

    An agent sees its own task, queue, battery and channels, and what servers announce: their tasks,
    busy links and interference. So `upload_harm` and `cost` leave out other users' uploads, and
    `waiting` is 0. One column shows more: `offered_load` counts every task that has arrived, even
    those that other users have not sent. An agent that is not asked sees zeros, and its action is
    ignored. `info` has `asked`, for discrete actions `action_mask`, and the totals, which are zero
    until the last step. `links` and `action_masks()` have a row for each agent, and `state()` joins
    their observations.

    With `raw=True` an action names a place, and agents are served in index order, as in
    `MEC-HetNet-Slots-v0`. Each sees its own raw observation, asked or not, in which `mean_waiting`
    is 0, so `state()` is the whole network.

    `network_state` is the `State`, and `fork` is as in the single environment. A step also takes a
    `Decision` for each agent that is asked, or one `Decision` of arrays.

    `reward="own"` is the part of the single environment's reward that comes from the user's own
    tasks, and `"team"` is all of it.

    Args:
        reward: "own" or "team", as above.
        max_cycles: The steps until an episode is truncated. By default that is 100 periods, and a
            dynamic episode is never truncated.
        flat: Whether an observation's parts are joined into one box, in the alphabetical order of
            their keys, as SuperSuit needs. A dynamic observation is always one box.
        dynamic: Whether tasks arrive, queue and expire, as above.
        **settings: The arguments of `JointEnv`, or of `DynamicEnv`. Seeds and reset options are
            theirs too.

    Returns:
        A `ParallelEnv`.

    Example:
        >>> from mec_env.multiagent import parallel_env
        >>> env = parallel_env(scenario="small", num_users=2)
        >>> observations, infos = env.reset(seed=0)
        >>> observations, rewards, terminated, truncated, infos = env.step(
        ...     {"user_0": 0, "user_1": 1}
        ... )
        >>> rewards["user_0"], infos["user_1"]["action"]  # Computing locally saves nothing.
        (0.0, 1)
    """
    flat = checks.flag("flat", flat)
    keywords: dict[str, Any] = settings  # They may hold `render_mode` and `full_info` too.
    if checks.flag("dynamic", dynamic):
        return _DynamicUsersEnv(reward, max_cycles, AgentsCore(**keywords))
    periods = _USUAL_PERIODS if max_cycles is None else max_cycles
    return _UsersEnv(reward, periods, flat, JointEnv(**keywords))


class _UsersEnv(AgentsEnv):
    """The static form. See `parallel_env`."""

    _joint: JointEnv
    metadata = JointEnv.metadata | {"name": "mec_hetnet_v0"}

    def __init__(self, reward: str, max_cycles: int, flat: bool, joint: JointEnv) -> None:
        super().__init__(reward, max_cycles, joint)
        self._flat = flat
        sizes = agent_size(self.scenario.shape)
        parts = spaces.Dict({key: box(size) for key, size in sizes.items()})
        self._show(box(sum(sizes.values())) if flat else parts)
        broadcast_size = sizes["busy"] + sizes["interference"]
        self.state_space = box(spaces.flatdim(joint.observation_space) + broadcast_size)
        self._state: list[Array] = []

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple:
        observations = self._observe(self._begin(seed, options), broadcast=None)
        return observations, {agent: {} for agent in self.agents}

    def step(self, actions: dict[str, Any]) -> tuple:
        action = self._in_order(actions)
        agents = self.agents
        instance = self.instance  # The step replaces it with the next period's.
        observation, shared, _, _, totals = self._joint.step(action)
        plan = Plan._make(part[0] for part in self._joint._batch.plans)
        local_overheads = instance.local_overhead.tolist()
        paid_overheads = plan.bills["overhead"].tolist()
        links = plan.link.tolist()
        rewards = {}
        infos = {}
        for user, agent in enumerate(agents):
            local = local_overheads[user]
            paid = paid_overheads[user]
            rewards[agent] = shared if self._team else saving(local, paid) / local
            infos[agent] = totals | {"user_overhead": paid, "action": links[user]}
            if "max_power_w" in totals:
                infos[agent]["max_power_w"] = totals["max_power_w"][user].item()
        observations = self._observe(observation, broadcast_of(instance, plan))
        return observations, rewards, *self._ends(False), infos

    def _observe(self, joint: dict[str, Array], broadcast: dict[str, Array] | None) -> dict:
        rows = agent_observations(joint, self.scenario.shape, broadcast)
        self._state = [*joint.values(), rows["busy"][0].copy(), rows["interference"][0].copy()]
        shown = np.hstack(list(rows.values())) if self._flat else rows
        return {agent: row_of(shown, user) for user, agent in enumerate(self.agents)}

    def state(self) -> Array:
        if not self._state:
            raise ResetNeeded("there is no state before reset()")
        return np.concatenate(self._state)


class _DynamicUsersEnv(AgentsEnv):
    """The dynamic form. See `parallel_env`."""

    _joint: AgentsCore
    metadata = AgentsCore.metadata | {"name": "mec_hetnet_dynamic_v0"}

    def __init__(self, reward: str, max_cycles: int | None, joint: AgentsCore) -> None:
        super().__init__(reward, max_cycles, joint)
        size = spaces.flatdim(joint.observation_space)
        self._show(box(size))
        self.state_space = box(len(self.possible_agents) * size)

    @property
    def links(self) -> Array:
        """The link that each action stands for, or 0, with a row for each agent."""
        return self._joint.links

    @property
    def hosts(self) -> Array:
        """The host that each action stands for, or -1, with a row for each agent."""
        return self._joint.hosts

    @property
    def tasks(self) -> dict[str, Array]:
        """The tasks so far, with the columns of `DynamicEnv.tasks`."""
        return self._joint.tasks

    @property
    def network_state(self) -> State:
        """The present in SI units, which a single environment calls its `state`."""
        return self._joint.state

    def fork(self, seed: int | None = None) -> Self:
        """Make a copy to plan with, which has the same past and present but another future."""
        twin = copy.copy(self)
        twin._joint = self._joint.fork(seed)
        twin.agents = list(self.agents)
        twin.action_spaces = copy.deepcopy(self.action_spaces)
        return twin

    def _in_order(self, actions: Any) -> Any:
        if self.agents and isinstance(actions, Decision):
            return actions
        if self.agents and any(isinstance(action, Decision) for action in actions.values()):
            idle = np.compress(~self._asked(), self.agents).tolist()
            return self._listed(actions | dict.fromkeys(idle, Decision(WAIT)))
        return super()._in_order(actions)

    def _asked(self) -> Array:
        return self._joint._batch.choosers()[0] >= 0

    def action_masks(self) -> Array:
        return self._joint.action_masks()

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple:
        return self._observe(self._begin(seed, options))

    def step(self, actions: dict[str, Any]) -> tuple:
        rows, shared, terminated, *_ = self._joint.step(self._in_order(actions))
        own = self._joint._batch.reward.accounts["reward"][0, :-1]  # The last is everyone's.
        earned = [shared] * len(own) if self._team else own.tolist()
        observations, infos = self._observe(rows)
        rewards = dict(zip(self.agents, earned, strict=True))
        return observations, rewards, *self._ends(terminated), infos

    def _observe(self, rows: Array) -> tuple[dict, dict]:
        totals = self._joint._batch.info(0, always=True)  # TorchRL fixes the keys at reset.
        self._rows = rows.copy()
        masks = self._joint.action_masks()
        infos = [totals | {"asked": asked} for asked in self._asked().tolist()]
        if not self._joint._batch.continuous:  # PettingZoo samples with it, which no box can.
            for info, mask in zip(infos, masks.astype(np.int8), strict=True):
                info["action_mask"] = mask
        observations = dict(zip(self.agents, rows, strict=True))
        return observations, dict(zip(self.agents, infos, strict=True))

    def state(self) -> Array:
        self._joint._started()
        return self._rows.flatten()
