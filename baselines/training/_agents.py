"""The agents of the PettingZoo environment as the environments of a `VecEnv`."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecMonitor

from baselines._agents.rollout import stacked
from mec_env._internal.sb3 import WholeVecEnv


def agents_vec_env(env: Any) -> VecEnv:
    """Wrap `mec_env.multiagent.parallel_env(...)`, so that one policy learns from every agent."""
    return VecMonitor(_AgentsVecEnv(env))


class _AgentsVecEnv(WholeVecEnv):
    def __init__(self, env: Any) -> None:
        agents = env.possible_agents
        super().__init__(
            env, len(agents), env.observation_space(agents[0]), env.action_space(agents[0])
        )

    def reset(self) -> Any:
        observations, _ = self._inner.reset(seed=self._seeds[0], options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        return stacked(observations)

    def step_wait(self) -> Any:
        actions = dict(zip(self._inner.agents, self._actions.tolist(), strict=True))
        observations, rewards, terminated, _, infos = self._inner.step(actions)
        if ended := not self._inner.agents:
            for agent, info in infos.items():
                info["terminal_observation"] = observations[agent]
                info["TimeLimit.truncated"] = not terminated[agent]
        return (
            self.reset() if ended else stacked(observations),
            np.array(list(rewards.values()), np.float32),
            np.full(self.num_envs, ended),
            list(infos.values()),
        )
