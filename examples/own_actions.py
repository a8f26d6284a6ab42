"""An action space of your own: local, offload or wait, as in papers with one binary choice."""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

import baselines
from baselines.benchmark import compare
from mec_env import WAIT, Decision


class OffloadOrNot(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Discrete(3)

    def action(self, action):
        if action == 0:
            return Decision(0)
        routes = self.unwrapped.state.routes()
        if action == 2 or not routes.link.size:
            return Decision(WAIT)
        fastest = (routes.upload_s + routes.travel_s).argmin()
        return Decision(routes.link[fastest], routes.host[fastest])


if __name__ == "__main__":
    rounds = int(sys.argv[1]) if sys.argv[1:] else 100
    env = OffloadOrNot(gym.make("MEC-HetNet-Dynamic-v0", scenario="small", raw=True))
    models = {name: PPO("MlpPolicy", env, n_steps=512, seed=0) for name in ("untrained", "trained")}
    models["trained"].learn(512 * rounds)
    policies = {name: baselines.from_agent(model, env) for name, model in models.items()}
    print(compare(policies | {"jcorams": "jcorams"}, env, instances=min(rounds, 20)))
