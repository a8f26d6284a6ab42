"""PPO for the dynamic environments.

It has a loop of its own, and not Stable-Baselines3's, for three reasons. It steps several
scenarios together. It discounts by time instead of by step, so waiting, which adds a step, puts off
nobody else's costs. And it takes the luck of the arrivals out of each advantage.
"""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

import baselines
from baselines._loading.runs import WEIGHTS
from baselines.training._environments import Environments
from baselines.training._run import Run
from baselines.training._settings import Settings, setting
from mec_env._internal.support import known

_READERS = {"rl": "dynamic_rl", "generalist": "generalist", "raw_ppo": "raw_ppo"}
"""The dynamic policies that take weights, and the name of each in a run's folder."""


@dataclass(frozen=True)
class PpoSettings(Settings):
    """What `ppo` reads."""

    checkpoints: int = 20
    rollout: int = setting(256, "Steps of each environment between updates.")
    batch_size: int = setting(2048, "Samples in a gradient step.")
    hidden: int = setting(32, "Units in each of the two hidden layers.")
    horizon_s: float = setting(10.0, "Rewards are discounted by a factor of e over this time.")
    trace_s: float = setting(2.5, "The same for advantages, which is GAE's lambda.")
    learning_rate: float = setting(3e-3, "The first step size. It falls to 0.")

    dynamic = True

    def trace_s_at(self, done: float) -> float:
        """`done` is the share of the steps that were taken."""
        return self.trace_s


def ppo(run: Run[Any], network: Any, envs: Environments, optimizer: Any, policy: Any) -> None:
    """Train a network, or resume.

    Args:
        network: As `RouteNetwork`. `network(seen, masks, actions=None)` returns the actions, drawn
            unless they are given, and their log-probabilities. `network.value(seen, context)` is
            computed by the module `network.critic`.
        policy: The name of the built-in policy that reads `network.arrays()`; or for a network of
            your own, what `run.saving` takes.
    """
    settings, steps = run.settings, run.steps_done
    critic = list(network.critic.parameters())
    actor = [one for name, one in network.named_parameters() if not name.startswith("critic.")]

    def checkpoint() -> None:
        run.save_arrays(WEIGHTS, network.arrays())
        run.record(steps, baselines.make(policy, "steady", weights=run.folder / WEIGHTS))

    is_ours = isinstance(policy, str)
    if is_ours:
        run._check_reader(_READERS[known("policy", policy, _READERS)])
    if saved := run.load_arrays(WEIGHTS):
        network.load_state_dict({name: torch.tensor(saved[name]) for name in network.state_dict()})
    with run.training(checkpoint) if is_ours else run.saving(policy, network, optimizer) as reached:
        while steps < settings.steps:
            done = steps / settings.steps
            optimizer.param_groups[0]["lr"] = settings.learning_rate * (1 - done)
            samples = roll_out(network, envs, settings, settings.trace_s_at(done))
            for chosen in torch.randperm(len(samples[0])).split(settings.batch_size):
                optimizer.zero_grad()
                loss(network, *(column.index_select(0, chosen) for column in samples)).backward()
                for parameters in (actor, critic):
                    nn.utils.clip_grad_norm_(parameters, 1.0, foreach=True)
                optimizer.step()
            reached(steps := steps + len(samples[0]))


@torch.no_grad()
def roll_out(
    network: Any, envs: Environments, settings: PpoSettings, trace_s: float
) -> list[Tensor]:
    """Observations, masks, contexts, actions, their log-probabilities, advantages and returns."""
    envs.gather_copies()
    mark = envs.moment if envs.copies > 1 else envs.surplus
    steps, marks = [], [mark()]
    for _ in range(settings.rollout):
        state = (envs.seen, envs.masks, envs.context)
        actions, log_probs = network(envs.seen, envs.masks)
        value = network.value(envs.seen, envs.context)
        steps.append((*state, actions, log_probs, value, *envs.step(actions)))
        marks.append(mark())
    *samples, values, rewards, seconds = map(torch.stack, zip(*steps, strict=True))
    following = torch.vstack([values[1:], network.value(envs.seen, envs.context)])
    discount = (-seconds / settings.horizon_s).exp()
    fade = discount * (-seconds / trace_s).exp()
    advantages = traced(rewards + discount * following - values, fade)
    if envs.copies > 1:
        advantages -= luck_of_copies(advantages, torch.stack(marks[:-1]), envs.copies)
    else:
        surplus = traced(torch.stack(marks).diff(dim=0) * seconds.isfinite(), fade)
    returns = values.clone()
    for group in range(len(envs.envs)):
        mine = envs.group == group
        own = advantages[:, mine]
        if envs.copies == 1:
            # No action changes how many tasks arrive next, yet that is most of the variance.
            luck = surplus[:, mine]
            own -= luck * (own * luck).sum() / (luck.square().sum() + 1e-6)
        returns[:, mine] += own
        # Scaled by group, so that a costly scenario does not drown the others.
        advantages[:, mine] = (own - own.mean()) / (own.std() + 1e-6)
    return [column.flatten(0, 1) for column in (*samples, advantages, returns)]


def traced(values: Tensor, fade: Tensor) -> Tensor:
    """(steps, environments): add to each value the later ones, as they fade."""
    for step in reversed(range(len(values) - 1)):
        values[step] += fade[step] * values[step + 1]
    return values


def luck_of_copies(advantages: Tensor, moments: Tensor, copies: int) -> Tensor:
    """The advantage that the other copies had at the same moment of the same episode.

    It holds the luck that all share, and no action of one's own can change it. It is a little
    less than their mean, so that the critic still learns what all have in common.
    """
    advantages, moments = advantages.T, moments.T.contiguous()
    steps = moments.shape[1]
    total, count = torch.zeros_like(advantages), torch.zeros_like(advantages)
    for shift in range(1, copies):
        other = torch.arange(len(moments)).view(-1, copies).roll(shift, 1).flatten()
        step = torch.searchsorted(moments[other], moments)
        was_there = (step < steps) & (moments >= moments[other, :1])
        total += advantages[other].gather(1, step.clamp(max=steps - 1)) * was_there
        count += was_there
    return (total / (count + 0.3)).T


def loss(network: Any, *batch: Tensor) -> Tensor:
    seen, masks, context, actions, log_probs, advantages, returns = batch
    ratio = (network(seen, masks, actions)[1] - log_probs).exp()
    gain = torch.minimum(ratio * advantages, ratio.clamp(0.8, 1.2) * advantages)
    return nn.functional.huber_loss(network.value(seen, context), returns, delta=3) - gain.mean()
