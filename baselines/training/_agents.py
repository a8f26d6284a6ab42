"""The agents of the PettingZoo environment as the environments of a `VecEnv`."""

from typing import TYPE_CHECKING, Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecMonitor

from baselines._agents.rollout import stacked
from mec_env._internal.sb3 import WholeVecEnv

if TYPE_CHECKING:
    from pettingzoo import ParallelEnv


def agents_vec_env(env: "ParallelEnv") -> VecEnv:
    """Let one Stable-Baselines3 policy learn from every agent of a PettingZoo environment.

    Args:
        env: What `mec_env.multiagent.parallel_env` returns.

    Returns:
        A monitored `VecEnv` in which each agent counts as one environment. All of them end
        together, and then start anew.

    Example:
        >>> from baselines.training import agents_vec_env
        >>> from mec_env.multiagent import parallel_env
        >>> agents_vec_env(parallel_env(num_users=6)).num_envs
        6
    """
    return VecMonitor(_AgentsVecEnv(env))


class _AgentsVecEnv(WholeVecEnv):
    def __init__(self, env: "ParallelEnv") -> None:
        agents = env.possible_agents
        first = agents[0]  # All agents have the same spaces.
        super().__init__(env, len(agents), env.observation_space(first), env.action_space(first))

    def reset(self) -> Any:
        observations, _ = self._inner.reset(seed=self._seeds[0], options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        return stacked(observations)

    def step_wait(self) -> Any:
        actions = dict(zip(self._inner.agents, self._actions.tolist(), strict=True))
        observations, rewards, terminated, _, infos = self._inner.step(actions)
        has_ended = not self._inner.agents
        if has_ended:
            # A `VecEnv` returns the next episode's first observation, and this one's in the info.
            for agent, info in infos.items():
                info["terminal_observation"] = observations[agent]
                info["TimeLimit.truncated"] = not terminated[agent]
            seen = self.reset()
        else:
            seen = stacked(observations)
        return (
            seen,
            np.array(list(rewards.values()), np.float32),
            np.full(self.num_envs, has_ended),
            list(infos.values()),
        )
