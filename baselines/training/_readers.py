"""Which built-in policy reads a run's weights, by the name that `load_weights` knows it under."""

from typing import Any

from baselines._policies.base import innermost
from baselines._policies.dynamic.generalist import Generalist
from baselines._policies.dynamic.raw_ppo import RawPpo
from baselines._policies.dynamic.rl import Rl as DynamicRl
from baselines._policies.learned.policy import Learned
from baselines._policies.rl.droo import Droo
from baselines._policies.rl.policy import Rl

_READERS: dict[type, str] = {
    Learned: "learned",
    Rl: "rl",
    Droo: "droo",
    DynamicRl: "dynamic_rl",
    Generalist: "generalist",
    RawPpo: "raw_ppo",
}


def reader_of(policy: Any) -> str | None:
    """None for a policy that is not one of our networks."""
    return _READERS.get(type(innermost(policy)))
