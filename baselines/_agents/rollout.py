"""One loop that plays an agent in an environment of Gymnasium, Stable-Baselines3 or PettingZoo."""

import inspect
import random
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from baselines._agents import accounts
from baselines._agents.packing import detached
from baselines._parallel.torch_threads import one_thread
from mec_env._internal.environments import Batch, layers_of

_KEYWORDS = ("state", "episode_start", "deterministic", "action_masks")
"""What `predict` is given besides the observation, if it takes them."""
TURN = threading.RLock()
"""Scoring borrows environments and the global generators, so threads must take turns."""


class Actor:
    """A function of an observation, or anything with Stable-Baselines3's `predict`."""

    stock = False
    """Whether it is a stock model, which is deterministic and takes a batch of any size."""
    steps: int | None = None
    """How long it has trained, if it says."""

    def __init__(self, agent: Any, normalize: Any = None) -> None:
        if isinstance(agent, type) or not (hasattr(agent, "predict") or callable(agent)):
            raise TypeError(
                "agent takes a function from observation to action, or an object with predict, "
                f"not {agent!r}"
            )
        # A stock model's predict is its network's. The rest is buffers, which need not travel.
        library = getattr(getattr(agent, "predict", None), "__module__", None) or ""
        self.stock = library.startswith(("stable_baselines3.", "sb3_contrib."))
        self.agent = getattr(agent, "policy", agent) if self.stock else agent
        self.normalize = normalize
        if self.stock and hasattr(agent, "num_timesteps"):
            self.steps = int(agent.num_timesteps)
        self._predicts = hasattr(self.agent, "predict")
        taken = parameters_of(self.agent.predict if self._predicts else self.agent)
        kinds = [parameter.kind for parameter in taken.values()]
        takes_any = self._predicts and inspect.Parameter.VAR_KEYWORD in kinds
        offered = _KEYWORDS if self._predicts else ("action_masks",)
        self.keywords = [name for name in offered if takes_any or name in taken]

    def __call__(self, observation: Any, known: dict[str, Any]) -> tuple[Any, Any]:
        """The action, and the state to be given back with the next observation."""
        if self.normalize is not None:
            observation = self.normalize.normalize_obs(observation)
        options = {name: known[name] for name in self.keywords if name in known}
        if self._predicts:
            return self.agent.predict(observation, **options)
        return self.agent(observation, **options), None

    def __getstate__(self) -> dict[str, Any]:
        if self.normalize is None:
            return vars(self)
        return vars(self) | {"normalize": detached(self.normalize)}


def parameters_of(function: Callable[..., Any]) -> Any:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # Some built-in functions have none.
        return {}


class _Single:
    """A Gymnasium environment, or a vector of them. Subclasses give other interfaces this shape."""

    def __init__(self, env: Any) -> None:
        self.env = env
        self.count = getattr(env, "num_envs", 1)
        self._waits_for_reset = (
            isinstance(env, gym.vector.VectorEnv)
            and env.metadata.get("autoreset_mode") == AutoresetMode.DISABLED
        )
        self.infos: Any = {}

    def reset(self, seed: int) -> Any:
        self.env.action_space.seed(seed)
        getattr(self.env, "single_action_space", self.env.action_space).seed(seed)
        return self.env.reset(seed=seed)[0]

    def step(self, action: Any) -> tuple[Any, Any]:
        observation, _, terminated, truncated, self.infos = self.env.step(action)
        ended = terminated | truncated
        if self._waits_for_reset and ended.any():
            observation = self.env.reset(options={"reset_mask": ended})[0]
        return observation, ended

    def info(self, row: int) -> dict[str, Any]:
        """What the last step said of one environment."""
        if isinstance(self.infos, list | tuple):
            return self.infos[row]
        return accounts.row_of(self.infos, row) if hasattr(self.env, "num_envs") else self.infos

    def masks(self) -> Callable[[], Any] | None:
        """A function that gives the outermost layer's action masks, or None if no layer has any."""
        for layer in layers_of(self.env):
            if hasattr(type(layer), "action_masks") or "action_masks" in vars(layer):
                return layer.action_masks
            if hasattr(layer, "envs") and layer.envs[0].has_wrapper_attr("action_masks"):
                return lambda: np.stack(layer.call("action_masks"))
        return None


class _VecEnv(_Single):
    """A vector of Stable-Baselines3."""

    def reset(self, seed: int) -> Any:
        self.env.action_space.seed(seed)
        self.env.seed(seed)
        return self.env.reset()

    def step(self, action: Any) -> tuple[Any, Any]:
        observation, _, ended, self.infos = self.env.step(action)
        return observation, ended

    def masks(self) -> Callable[[], Any] | None:
        if not self.env.has_attr("action_masks"):
            return None
        return lambda: np.stack(self.env.env_method("action_masks"))


class _Agents(_Single):
    """A PettingZoo environment, whose agents share the policy and are asked as one batch."""

    def reset(self, seed: int) -> Any:
        self.count = len(self.env.possible_agents)
        for index, agent in enumerate(self.env.possible_agents):
            self.env.action_space(agent).seed(seed * self.count + index)
        return stacked(self.env.reset(seed=seed)[0])

    def step(self, action: Any) -> tuple[Any, Any]:
        observations, *_, infos = self.env.step(dict(zip(self.env.agents, action, strict=True)))
        self.infos = list(infos.values())
        return stacked(observations), not self.env.agents


def stacked(observations: dict[str, Any]) -> Any:
    """Every agent's observation, as one batch."""
    rows = list(observations.values())
    if isinstance(rows[0], dict):
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}
    return np.array(rows)


def driver_of(env: Any) -> _Single:
    """What resets and steps this environment, whichever library's interface it has."""
    if isinstance(env, gym.Env | gym.vector.VectorEnv):
        return _Single(env)
    if hasattr(env, "env_method"):
        return _VecEnv(env)
    if hasattr(env, "possible_agents") and not hasattr(env, "agent_iter"):
        return _Agents(env)
    raise TypeError(
        f"a {type(env).__name__} has the interface of neither Gymnasium, Stable-Baselines3 nor a "
        "parallel PettingZoo environment; pass the environment inside it"
    )


def roll_out(actor: Actor, env: Any, batches: list[Batch], count: int, seed: int) -> list[Any]:
    """Play until the first `count` problems, dealt out inside `env`, have their answers."""

    def answers() -> list[Any]:
        return [answer for batch in batches for answer in batch.answers][:count]

    driver = driver_of(env)
    places = [(batch, i) for batch in batches for i in range(batch.count)]
    observation = driver.reset(seed)
    ended = False
    if any(answer is not None for answer in answers()):
        raise ValueError("a wrapper's reset takes steps that decide the instance before the agent")
    masks = driver.masks() if "action_masks" in actor.keywords else None
    known = {"state": None, "episode_start": np.ones(driver.count, bool), "deterministic": True}
    while (unanswered := np.array([answer is None for answer in answers()])).any():
        if (unanswered & np.ravel(ended)[:count]).any():
            raise ValueError(
                "a wrapper ended the episode before everyone had chosen; pass "
                "baselines.from_agent(agent, env) with an env that has no such limit"
            )
        if masks is not None:
            known["action_masks"] = masks()
        action, known["state"] = actor(observation, known)
        known["episode_start"] = np.zeros(driver.count, bool)
        observation, ended = driver.step(action)
        for row, answer in enumerate(answers()):
            if unanswered[row] and answer is not None:
                batch, i = places[row]
                accounts.hold_against(batch.reports[i], driver.info(row))
    return answers()


def reseed(code: Any, seed: int) -> None:
    """Call its `reseed`, or that of the object behind a method, a `partial` or a decorator."""
    if hasattr(code, "reseed"):
        code.reseed(seed)
    elif isinstance(code, partial):
        for held in (code.func, *code.args, *code.keywords.values()):
            if not isinstance(held, type):
                reseed(held, seed)
    else:
        inner = getattr(code, "__self__", getattr(code, "__wrapped__", None))
        if inner is not None:
            reseed(inner, seed)


@contextmanager
def repeatable(seed: int) -> Iterator[None]:
    """Seed the global generators, which agents that sample use, and put them back afterwards."""
    with TURN, ExitStack() as stack:
        legacy: Any = np.random  # NumPy's global generator.
        stack.callback(random.setstate, random.getstate())
        stack.callback(legacy.set_state, legacy.get_state())
        random.seed(seed)
        legacy.seed(seed)
        torch = sys.modules.get("torch")  # An agent that needs it has imported it.
        if torch is not None:
            stack.enter_context(one_thread())
            stack.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed)
        yield
