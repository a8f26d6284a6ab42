"""What the public functions take, for type checkers and editors.

Models and environments are known by their methods, so that no optional library has to be imported.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from numpy.typing import ArrayLike

from mec_env import Instance
from mec_env._internal.support import PathLike, ScenarioLike

Answer = ArrayLike | tuple[ArrayLike, ArrayLike]
"""A static policy's links, one for each user; or these, and each user's cap in watts."""


class Decider(Protocol):
    """A `Policy`, or any other object that decides instances of the static problem."""

    def decide(self, instance: Instance, /) -> Answer: ...


class Predictor(Protocol):
    """A model of Stable-Baselines3, or any other object with its `predict`."""

    def predict(self, *args: Any, **kwargs: Any) -> object: ...


class Normalizer(Protocol):
    """The `VecNormalize` of Stable-Baselines3."""

    norm_obs: bool

    def normalize_obs(self, observation: Any, /) -> object: ...


class Environment(Protocol):
    """One of our environments under any wrappers: single, a vector, or in PettingZoo's form."""

    def reset(self, *args: Any, **kwargs: Any) -> object: ...

    def step(self, *args: Any, **kwargs: Any) -> object: ...


StaticPolicyLike = Decider | Callable[[Instance], Answer]
PolicyLike = PathLike | StaticPolicyLike | Predictor | tuple[Predictor, Normalizer]
"""One policy. Text is a built-in name with any options, or the folder of a saved run."""
PoliciesLike = PolicyLike | Sequence[object] | Mapping[str, object]
"""One policy, a list of them, or a dict from names, in which a list is one policy's seeds.

A checker sees only `object` in a variable that mixes names with models, so it must be allowed."""
ScenarioOrEnv = ScenarioLike | Environment
"""Anything that `Scenario.load` takes, or an environment that stands for its scenario."""
