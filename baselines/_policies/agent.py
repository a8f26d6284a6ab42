"""An agent in its own environment, as a policy."""

import copy
import pickle
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from baselines._agents.rollout import TURN, Actor, repeatable, reseed, roll_out
from baselines._agents.unwrapped_env import Plain, check_spaces
from baselines._agents.users_env import Borrowed
from baselines._parallel.parts import part_size
from baselines._policies.base import Policy, links_and_caps, name_of
from baselines._policies.dynamic.base import SEED_LIMIT, DynamicPolicy
from mec_env import Instance, Scenario
from mec_env._internal.environments import Batch, Episode, scenario_of_shape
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
from mec_env._internal.support import DYNAMIC_ID, SLOTS_ID, SUITE_ID, dynamic_scenario

_BRIEF_S = 3
"""How long tasks arrive in a rehearsal."""
EPISODES_PER_SEED = 10**6
"""A comparison's seed stands for so many seeds of episodes, from a multiple of this number."""


class Agent(Policy):
    """An actor, and the stage on which it plays: the user's environment, or a plain one of ours."""

    guessed = False
    """Whether we cannot know that it plays where it trained. A line under the table says so."""

    def __init__(self, actor: Actor, stage: Borrowed | Plain, fallback: bool = False) -> None:
        self.actor = actor
        self.stage = stage
        self._fallback = fallback
        self.dynamic = self.core.env_id in (DYNAMIC_ID, SLOTS_ID, SUITE_ID)
        self.caps_power = self.core.interface.get("power", False)

    @property
    def core(self) -> Plain:
        return self.stage if isinstance(self.stage, Plain) else self.stage.core

    def environment_record(self) -> dict[str, Any]:
        """Where it plays, as JSON values."""
        options = dict(self.core.interface)
        if self._fallback:
            options["fallback"] = True
        return {
            "id": self.core.env_id,
            "form": "pettingzoo" if self.core.agents else "gymnasium",
            "options": options,
            "wrappers": self.core.wrappers,
        }

    def _played(self) -> dict[str, Any]:
        """What results say of it, as JSON values."""
        record: dict[str, Any] = {}
        if self.actor.steps is not None:
            record["steps"] = self.actor.steps
        record |= self._made or {"agent": name_of(self.actor.agent)}
        record["environment"] = self.environment_record()
        if self.guessed or self.core.wrappers is None:
            record["guessed"] = True
        return record

    def batch_width(self, scenario: Scenario) -> int:
        """It plays episodes in whole batches of so many."""
        if self.core.agents or not self.dynamic:
            return 1
        if isinstance(self.stage, Borrowed):
            return self.stage.count
        return part_size(scenario) if self.actor.stock else 1

    def play(self, episodes: Sequence[Episode]) -> list[dict[str, Array]]:
        """The tasks of each episode, played to its end.

        Rounding and sampling depend on the rest of a batch, so an episode is always played in the
        same row, beside the same others.
        """
        tasks_by_seed: dict[int, Any] = {}
        for scenario, seed in episodes:
            if seed in tasks_by_seed:
                continue
            width = self.batch_width(scenario)
            first_seed = seed - seed % EPISODES_PER_SEED % width
            seeds = range(first_seed, first_seed + width)
            batch = [Episode(scenario, neighbour) for neighbour in seeds]
            answers = self._answers(batch, first_seed % SEED_LIMIT)
            tasks_by_seed.update(zip(seeds, answers, strict=False))
        return [tasks_by_seed[episode.seed] for episode in episodes]

    @contextmanager
    def starting_on(self, problems: Sequence[Any]) -> Iterator[tuple[Any, list[Batch]]]:
        """As `Borrowed.starting_on`. It raises a `MisfitError` if the agent cannot play them."""
        with self.stage.starting_on(problems) as (env, batches):
            if isinstance(self.stage, Plain) and self.stage.meets_extensions:
                check_spaces(self.actor.agent, env)
            yield env, batches

    def _answers(self, problems: Sequence[Any], seed: int) -> list[Any]:
        with repeatable(seed), self.starting_on(problems) as (env, batches):
            actor = self.actor
            reseed(actor.agent, seed)
            if isinstance(actor.agent, DynamicPolicy):  # It reads the one that it is bound to.
                actor = Actor(copy.copy(actor.agent).bound_to(env))
            return roll_out(actor, env, batches, len(problems), seed)

    def rehearse(self, own: Scenario) -> Any:
        """Its answer to one instance, or one short episode, of the size of its `own` scenario."""
        scenario = scenario_of_shape(self.core.shape)
        if not self.dynamic:
            return self._answers([scenario.sample(0)], 0)
        if not self.core.meets_extensions:
            scenario = dynamic_scenario(scenario, duration_s=_BRIEF_S, **self.core.dynamics or {})
        elif "arrival_s" in (own.tasks or ()):  # A replay cannot be cut short.
            scenario = own
        else:
            scenario = dynamic_scenario(own, duration_s=min(_BRIEF_S, own.dynamics["duration_s"]))
        [tasks] = self._answers([Episode(scenario, 0)], 0)
        return {name: column for name, column in tasks.items() if name != "label"}  # Numbers only.

    def decide(self, instance: Instance) -> Any:
        if self.dynamic:
            raise ValueError(f"this agent plays {DYNAMIC_ID}: use compare(dynamic=True)")
        network = network_of(instance)
        seed = zlib.crc32(network.gain.data)  # The instance's own, whatever came before it.
        [action] = self._answers([instance], seed)
        if not self._fallback:
            return action
        links, caps_w = links_and_caps(action)
        if caps_w is not None:
            network = with_max_power(network, caps_w)
        plan = charged_plan(Instance._of(network), links)
        send_losers_local(network, plan)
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
def send_losers_local(network: Network, plan: Plan) -> None:
    fall_back(network, plan)
