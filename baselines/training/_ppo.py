"""PPO for the dynamic environments.

It has a loop of its own, and not Stable-Baselines3's, for three reasons. It steps several
scenarios together. It discounts by time instead of by step, so waiting, which adds a step, puts off
nobody else's costs. And it takes the luck of the arrivals out of each advantage.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, cast

import torch
from torch import Tensor, nn

import baselines
from baselines._loading.runs import WEIGHTS
from baselines._types import PolicyLike
from baselines.training._advantages import luck_of_arrivals, luck_of_copies, standardised, traced
from baselines.training._environments import Environments
from baselines.training._run import Run
from baselines.training._settings import Settings, setting
from mec_env._internal.support import known

_READERS = {"rl": "dynamic_rl", "generalist": "generalist", "raw_ppo": "raw_ppo"}
"""The dynamic policies that take weights, and the name of each in a run's folder."""
_CLIP = 0.2
"""PPO's usual range: a sample stops pushing once its probability has changed by this share."""
_MAX_GRADIENT_NORM = 1.0
"""Our choice. Actor and critic are clipped apart, so neither's gradient shrinks the other's."""
_HUBER_DELTA = 3
"""Our choice: a larger error of the critic counts linearly, since a few returns are huge."""


@dataclass(frozen=True)
class PpoSettings(Settings):
    """The settings that `ppo` reads. A script subclasses them to change defaults or to add its own.

    They also have the fields of `Settings`: `out`, `steps`, `seeds`, `scenario`, `set`,
    `checkpoints`, `instances`, `jobs` and `scheduler`. The scenario is always dynamic.

    Attributes:
        rollout: The steps of each environment between updates. Each sample is used once.
        batch_size: The samples in a gradient step.
        hidden: The units in a hidden layer, for the script to give to its network.
        horizon_s: Rewards are discounted by a factor of e over so many seconds.
        trace_s: Later advantages fade by a further factor of e over so many seconds. This takes
            the place of GAE's lambda.
        learning_rate: The first step size. It falls linearly to 0.

    Example:
        >>> from baselines.training import PpoSettings
        >>> settings = PpoSettings(scenario="rush", trace_s=1.5)
        >>> settings.horizon_s, settings.trace_s_at(0.5)
        (10.0, 1.5)
    """

    checkpoints: int = 20
    rollout: int = setting(256, "Steps of each environment between updates.")
    batch_size: int = setting(2048, "Samples in a gradient step.")
    hidden: int = setting(32, "Units in each of the two hidden layers.")
    horizon_s: float = setting(10.0, "Rewards are discounted by a factor of e over this time.")
    trace_s: float = setting(2.5, "GAE's lambda, as the seconds in which an advantage fades.")
    learning_rate: float = setting(3e-3, "The first step size. It falls to 0.")

    dynamic = True

    def trace_s_at(self, done: float) -> float:
        """The trace once the share `done` of the steps is taken. Override it for a schedule."""
        return self.trace_s


class ActorCritic(Protocol):
    """What `ppo` needs of a network: a torch module with these parts, as `RouteNetwork` has."""

    @property
    def critic(self) -> nn.Module:
        """The module that `value` uses. All other parameters are the actor's."""

    def __call__(
        self, seen: Tensor, masks: Tensor, actions: Tensor | None = None, /
    ) -> tuple[Tensor, Tensor]:
        """The actions, drawn unless they are given, and their log-probabilities."""

    def value(self, seen: Tensor, context: Tensor, /) -> Tensor:
        """The return that is expected after each observation."""

    def named_parameters(self) -> Iterator[tuple[str, nn.Parameter]]: ...

    def state_dict(self) -> Mapping[str, Any]: ...

    def load_state_dict(self, state_dict: Mapping[str, Any], /) -> object: ...


class _Step(NamedTuple):
    """One step of every environment; or a whole rollout, with an axis for the steps in front."""

    seen: Tensor
    masks: Tensor
    context: Tensor
    actions: Tensor
    log_probs: Tensor
    values: Tensor
    rewards: Tensor
    seconds: Tensor


class _Samples(NamedTuple):
    """What an update learns from. Each tensor has a row for each sample."""

    seen: Tensor
    masks: Tensor
    context: Tensor
    actions: Tensor
    log_probs: Tensor
    advantages: Tensor
    returns: Tensor


def ppo(
    run: Run[Any],
    network: ActorCritic,
    envs: Environments,
    optimizer: torch.optim.Optimizer,
    policy: PolicyLike,
) -> None:
    """Train a network in dynamic environments by PPO, until the run has taken its steps.

    Unlike stock PPO, it discounts by time and not by step, and takes the luck of the arrivals out
    of each advantage. It saves at each checkpoint, at the end and on Ctrl-C, and can resume.

    Args:
        run: What `learn` was given. Its settings are `PpoSettings`.
        network: A `RouteNetwork`, a `PriceNetwork`, or a torch module of your own like them.
            `network(seen, masks, actions=None)` returns the actions, drawn unless they are given,
            and their log-probabilities. `network.value(seen, context)` is computed by the module
            `network.critic`.
        envs: Where it plays.
        optimizer: An optimiser of all the network's parameters. `ppo` sets its step size.
        policy: How the run plays. For our networks it names the built-in policy that reads
            `network.arrays()`: "raw_ppo", "generalist" or "rl". For a network of your own it is
            what `run.saving` takes.

    Example:
        >>> import gymnasium as gym
        >>> import torch
        >>> from baselines.training import Environments, PpoSettings, RouteNetwork, Run, ppo
        >>> settings = PpoSettings(
        ...     "runs/ppo", 16, scenario="small", set=("duration_s=2",), checkpoints=1, rollout=8
        ... )
        >>> run = Run(settings, 0, "own")
        >>> vector = gym.make_vec(
        ...     "MEC-HetNet-Suite-v0", 2, scenario=run.scenario, autoreset_mode="SameStep"
        ... )
        >>> envs = Environments([vector], run.fresh_seed())
        >>> network = RouteNetwork(hidden=8, scenarios=1)
        >>> ppo(run, network, envs, torch.optim.Adam(network.parameters()), "raw_ppo")
        >>> [point["steps"] for point in run.curve]
        [0, 16]
    """
    settings = run.settings
    steps = run.steps_done

    def save_our_weights() -> None:
        run.save_arrays(WEIGHTS, cast(Any, network).arrays())
        # `make` gives the dynamic form of a policy for any dynamic scenario, such as this one.
        reader = baselines.make(str(policy), "steady", weights=run.folder / WEIGHTS)
        run.record(steps, reader)

    if isinstance(policy, str):
        run._check_reader(_READERS[known("policy", policy, _READERS)])
        checkpoints = run.training(save_our_weights)
    else:
        checkpoints = run.saving(policy, network, optimizer)
    saved = run.load_arrays(WEIGHTS)
    if saved:
        network.load_state_dict({name: torch.tensor(saved[name]) for name in network.state_dict()})

    with checkpoints as reached:
        while steps < settings.steps:
            done = steps / settings.steps
            optimizer.param_groups[0]["lr"] = settings.learning_rate * (1 - done)
            samples = _roll_out(network, envs, settings, settings.trace_s_at(done))
            _update(network, optimizer, samples, settings.batch_size)
            steps += len(samples.seen)
            reached(steps)


@torch.no_grad()
def _roll_out(
    network: ActorCritic, envs: Environments, settings: PpoSettings, trace_s: float
) -> _Samples:
    """Play a rollout, and judge each of its actions."""
    envs.gather_copies()
    # Copies tell luck by each other, at equal moments. Without them it is told by the arrivals.
    has_copies = envs.copies > 1
    read_mark = envs.moment if has_copies else envs.surplus
    steps = []
    marks = [read_mark()]
    for _ in range(settings.rollout):
        seen = envs.seen
        masks = envs.masks
        context = envs.context
        actions, log_probs = network(seen, masks)
        values = network.value(seen, context)
        rewards, seconds = envs.step(actions)
        steps.append(_Step(seen, masks, context, actions, log_probs, values, rewards, seconds))
        marks.append(read_mark())
    played = _Step(*(torch.stack(column) for column in zip(*steps, strict=True)))

    # Generalised advantage estimation, in which gamma and lambda depend on the time that passed.
    next_values = torch.vstack([played.values[1:], network.value(envs.seen, envs.context)])
    discount = (-played.seconds / settings.horizon_s).exp()
    fade = discount * (-played.seconds / trace_s).exp()
    advantages = traced(played.rewards + discount * next_values - played.values, fade)
    if has_copies:
        advantages -= luck_of_copies(advantages, torch.stack(marks[:-1]), envs.copies)
    else:
        goes_on = played.seconds.isfinite()
        later_surplus = traced(torch.stack(marks).diff(dim=0) * goes_on, fade)

    # Each scenario is fitted and scaled alone, so that a costly one does not drown the others.
    returns = played.values.clone()
    for group in range(len(envs.envs)):
        members = envs.group == group
        theirs = advantages[:, members]
        if not has_copies:
            theirs -= luck_of_arrivals(theirs, later_surplus[:, members])
        returns[:, members] += theirs
        advantages[:, members] = standardised(theirs)

    by_step = _Samples(
        played.seen,
        played.masks,
        played.context,
        played.actions,
        played.log_probs,
        advantages,
        returns,
    )
    return _Samples(*(column.flatten(0, 1) for column in by_step))


def _update(
    network: ActorCritic, optimizer: torch.optim.Optimizer, samples: _Samples, batch_size: int
) -> None:
    """One pass over the samples, in random batches."""
    critic = list(network.critic.parameters())
    actor = [
        parameter
        for name, parameter in network.named_parameters()
        if not name.startswith("critic.")
    ]
    for chosen in torch.randperm(len(samples.seen)).split(batch_size):
        batch = _Samples(*(column.index_select(0, chosen) for column in samples))
        optimizer.zero_grad()
        _loss(network, batch).backward()
        for parameters in (actor, critic):
            nn.utils.clip_grad_norm_(parameters, _MAX_GRADIENT_NORM, foreach=True)
        optimizer.step()


def _loss(network: ActorCritic, batch: _Samples) -> Tensor:
    """The critic's error, less PPO's clipped objective."""
    _, log_probs = network(batch.seen, batch.masks, batch.actions)
    ratio = (log_probs - batch.log_probs).exp()
    gain = ratio * batch.advantages
    clipped_gain = ratio.clamp(1 - _CLIP, 1 + _CLIP) * batch.advantages
    objective = torch.minimum(gain, clipped_gain).mean()
    values = network.value(batch.seen, batch.context)
    return nn.functional.huber_loss(values, batch.returns, delta=_HUBER_DELTA) - objective
