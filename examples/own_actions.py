"""An action space of your own: local, offload or wait, as in papers with one binary choice.

A Gymnasium wrapper turns each action into a `Decision`, and stock PPO learns in it.

    python examples/own_actions.py [ROLLOUTS]

In a minute or two it prints a table. The overhead falls from about 10, where nearly every task
fails, to about 0.23. JCORAMS has 0.37.
"""

import argparse
from typing import cast

import gymnasium as gym
from stable_baselines3 import PPO

import baselines
from baselines.benchmark import compare
from mec_env import WAIT, Decision, DynamicEnv

# The three actions.
COMPUTE = 0
OFFLOAD = 1
POSTPONE = 2

LOCAL = 0  # The link of a task that stays on its user's device.
ROLLOUT_STEPS = 512  # Our choice: a quarter of PPO's default, for more updates in a short run.


class OffloadOrNot(gym.ActionWrapper):
    """The agent says whether to offload. The task then takes the route that is there soonest."""

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        self.action_space = gym.spaces.Discrete(3)

    def action(self, action: int) -> Decision:
        if action == COMPUTE:
            return Decision(LOCAL)
        routes = cast(DynamicEnv, self.unwrapped).state.routes()
        if action == OFFLOAD and routes.link.size > 0:
            fastest = (routes.upload_s + routes.travel_s).argmin()
            return Decision(routes.link[fastest], routes.host[fastest])
        return Decision(WAIT)  # By choice, or because no route is open.


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train PPO on three actions, and compare it.")
    parser.add_argument("rollouts", nargs="?", type=int, default=100, help="of training")
    args = parser.parse_args()

    # The usual observation has a row for each of the usual actions. The raw one fits any actions.
    env = OffloadOrNot(gym.make("MEC-HetNet-Dynamic-v0", scenario="small", raw=True))
    untrained = PPO("MlpPolicy", env, n_steps=ROLLOUT_STEPS, seed=0)
    trained = PPO("MlpPolicy", env, n_steps=ROLLOUT_STEPS, seed=0)
    trained.learn(ROLLOUT_STEPS * args.rollouts)
    policies = {
        "untrained": baselines.from_agent(untrained, env),
        "trained": baselines.from_agent(trained, env),
        "jcorams": "jcorams",
    }
    print(compare(policies, env, instances=min(args.rollouts, 20)))
