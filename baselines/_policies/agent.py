"""An agent in its own environment, as a policy."""

import pickle
import zlib
from collections.abc import Sequence
from typing import Any

from baselines._agents.borrowed import Borrowed, Problem
from baselines._agents.plain import Plain
from baselines._agents.rollout import TURN, Actor, repeatable, roll_out
from baselines._policies.base import Policy, links_and_caps
from mec_env import Instance
from mec_env._internal.environments import Episode
from mec_env._internal.kernels import (
    Array,
    Network,
    Plan,
    charged_plan,
    entry,
    fall_back,
    network_of,
    with_max_power,
)
from mec_env._internal.support import DYNAMIC_ID


def from_agent(agent: Any, env: Any) -> Policy:
    """A policy that plays `agent` in `env`, wrappers and all, and takes what was carried out.

    Args:
        agent: A function from observation to action, or anything with Stable-Baselines3's
            `predict`, whose state is carried through an episode. Either is given the masks if it
            has a parameter `action_masks`. It sees what `env` returns: a batch, for a vector of
            environments or for PettingZoo's agents.
        env: One of our environments under any wrappers, or a function that makes one. Running
            statistics do not learn while the agent is scored, and after each instance the
            environment is put back as it was.
    """
    return Agent(Actor(agent), Borrowed(env, warn=True))


class Agent(Policy):
    def __init__(self, actor: Actor, stage: Borrowed | Plain, fallback: bool = False) -> None:
        self.actor, self.stage, self._fallback = actor, stage, fallback
        self.dynamic = stage.env_id == DYNAMIC_ID
        self.caps_power = stage.interface.get("power", False)

    def play(self, episodes: Sequence[Episode]) -> list[dict[str, Array]]:
        """As `DynamicPolicy.play`."""
        return [self._answer(episode, episode.seed % 2**32) for episode in episodes]

    def _answer(self, problem: Problem, seed: int) -> Any:
        with repeatable(seed), self.stage.posing(problem) as (env, batch):
            return roll_out(self.actor, env, batch, seed)

    def decide(self, instance: Instance) -> Any:
        if self.dynamic:
            raise ValueError(f"this agent plays {DYNAMIC_ID}: use compare(dynamic=True)")
        network = network_of(instance)
        seed = zlib.crc32(network.gain.data)  # The instance's own, whatever came before it.
        action = self._answer(instance, seed)
        if not self._fallback:
            return action
        links, caps_w = links_and_caps(action)
        network = network if caps_w is None else with_max_power(network, caps_w)
        plan = charged_plan(Instance._of(network), links)
        _fall_back(network, plan)
        return plan.link if caps_w is None else (plan.link, caps_w)

    def __getstate__(self) -> dict[str, Any] | bytes:
        if isinstance(self.stage, Plain):
            return vars(self)
        with TURN:
            return self.stage.packed_with(vars(self) | {"stage": None})

    def __setstate__(self, state: dict[str, Any] | bytes) -> None:
        if isinstance(state, bytes):
            env, others = pickle.loads(state)
            state = others | {"stage": Borrowed(env)}
        vars(self).update(state)


@entry
def _fall_back(network: Network, plan: Plan) -> None:
    fall_back(network, plan)
