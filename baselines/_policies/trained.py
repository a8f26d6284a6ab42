"""Stable-Baselines3 models as policies."""

import inspect
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines._policies.base import Policy
from baselines._torch import one_thread
from mec_env import Instance
from mec_env._envs.agents import agent_observations, agent_size
from mec_env._envs.batch import RESTART, STEP
from mec_env._envs.observation import observation_of, sizes
from mec_env._envs.sequential import SequentialBatch
from mec_env._envs.turns import FEATURES
from mec_env._model.compiled import Array, entry
from mec_env._model.cost import fall_back
from mec_env._model.instance import network_of
from mec_env._model.network import Network, Plan
from mec_env._model.outcome import charged_plan
from mec_env._model.sampling import set_instance


def from_model(
    model: Any, env: Any = None, *, normalize: Any = None, fallback: bool = False
) -> Policy:
    """A Stable-Baselines3 model, trained on any of our environments, as a policy.

    It acts deterministically. `normalize` is its `VecNormalize`; by default the one that the model
    still holds, if any. Set `fallback` if its environment had it. `env` is as for `make`.
    """
    if not all(hasattr(model, name) for name in ("predict", "observation_space", "action_space")):
        raise TypeError(f"expected a Stable-Baselines3 model, not {type(model).__name__}")
    if normalize is None and hasattr(model, "get_vec_normalize_env"):
        normalize = model.get_vec_normalize_env()
    seen, acted = model.observation_space, model.action_space
    kind: type[_Trained]
    if isinstance(acted, spaces.MultiDiscrete):
        kind = _Joint
    elif isinstance(acted, spaces.Discrete) and isinstance(seen, spaces.Dict):
        kind = _PerUser
    elif isinstance(acted, spaces.Discrete) and seen.shape == (acted.n * len(FEATURES),):
        kind = _Sequential
    else:
        raise ValueError(
            f"the model's spaces are those of none of our environments: {seen}, {acted}"
        )
    return kind(model, normalize, fallback).bound_to(env)


class _Trained(Policy):
    def __init__(self, model: Any, normalize: Any, fallback: bool) -> None:
        # The network alone: the model also holds environments and buffers, which do not travel.
        self._network = getattr(model, "policy", model)
        self._seen, self._acted = model.observation_space, model.action_space
        self._normalize, self._fallback = normalize, fallback

    def decide(self, instance: Instance) -> Array:
        network = network_of(instance)
        with one_thread():
            action = self._choose(instance)
        if not self._fallback:
            return action
        plan = charged_plan(instance, action)
        _fall_back(network, plan)
        return plan.link

    def _choose(self, instance: Instance) -> Array:
        raise NotImplementedError

    def _ask(self, observation: Any, **options: Any) -> Array:
        if self._normalize is not None:
            observation = self._normalize.normalize_obs(observation)
        return self._network.predict(observation, deterministic=True, **options)[0]

    def _refuse(self, trained_for: str, instance: Instance) -> ValueError:
        return ValueError(
            f"the model does not fit the scenario: it was trained for {trained_for}, not for "
            "{} users, {} servers and {} subchannels".format(*instance.gain.shape)
        )


class _Joint(_Trained):
    def _choose(self, instance: Instance) -> Array:
        users, links = len(self._acted.nvec), self._acted.nvec[0] - 1
        size = sum(sizes(instance.gain.shape).values())
        if (users, links, spaces.flatdim(self._seen)) != (
            len(instance.gain),
            instance.gain[0].size,
            size,
        ):
            raise self._refuse(
                f"{users} users and {links} links{_servers_in(self._seen)}", instance
            )
        parts = observation_of(instance)
        flattened = not isinstance(self._seen, spaces.Dict)
        return self._ask(np.concatenate(list(parts.values())) if flattened else parts)


class _PerUser(_Trained):
    """One network for every agent of the PettingZoo environment, before any broadcast."""

    def _choose(self, instance: Instance) -> Array:
        if {key: part.shape[0] for key, part in self._seen.items()} != agent_size(
            instance.gain.shape
        ):
            raise self._refuse(f"{self._acted.n - 1} links{_servers_in(self._seen)}", instance)
        return self._ask(agent_observations(observation_of(instance), instance.gain.shape))


class _Sequential(_Trained):
    def _choose(self, instance: Instance) -> Array:
        size = dict(
            zip(("num_users", "num_servers", "num_subchannels"), instance.gain.shape, strict=True)
        )
        batch = SequentialBatch(1, size, int(self._acted.n) - 1)
        set_instance(batch.periods, 0, instance)
        masked = "action_masks" in inspect.signature(self._network.predict).parameters
        observation = batch.begin(np.array([RESTART]))
        for _ in range(instance.num_users):
            options = {"action_masks": batch.action_masks()} if masked else {}
            observation = batch.advance(np.array([STEP]), self._ask(observation, **options))
        return batch.plans.link[0]


def _servers_in(seen: spaces.Space) -> str:
    return (
        f" on {spaces.flatdim(seen['servers']) // 2} servers"
        if isinstance(seen, spaces.Dict)
        else ""
    )


@entry
def _fall_back(network: Network, plan: Plan) -> None:
    fall_back(network, plan)
