"""The network of `raw_ppo`, as `ppo` trains it."""

import numpy as np
import torch
from torch import Tensor, nn

from baselines._policies.dynamic.raw_ppo import HEAD, LEVELS, ROUTE, ROUTES, USER
from baselines.training._critic import new_critic
from baselines.training._environments import CLOCK_SIZE, Environments

_CONTROLS = 4
"""In the order of an action: `share`, `local_hz`, `power_w` and `priority`."""
_SHARE = 0
_LOCAL = 0
_WAIT = ROUTES + 1
_CHOICES = ROUTES + 2
"""The first element of an action is local, a route or waiting."""
_MASKED = -1e9
"""The score of a choice that does not exist."""

# These are our choices. The shipped weights were trained with them.
_PACE = 3.0
"""Scores, values and sharpness have far to go, so they move faster than the other outputs."""
_QUIET_START = 0.1
"""The output layers' first weights shrink by this, so that all choices start about as likely."""
_FIRST_SHARPNESS = 2
"""A bell curve starts as exp(-2 d^2). Its deviation is 0.5, where the levels span -1 to 1."""
_RANDOM_STEPS = 200
_KEPT_EVERY = 4
"""Neighbouring steps of random play are much alike, so only one in so many is kept."""
_RANDOM_SEND_CHANCE = 0.7
_RANDOM_ROUTES = 3
"""Random play mostly sends, on one of the first few routes, so that it shows a working network."""
_CONSTANT_SPREAD = 1e-4
"""A column with a smaller deviation counts as never varying."""
_LEAST_SPREAD = 0.05
"""Added to a column's deviation, so that one which hardly varies is not blown up."""


class RouteNetwork(nn.Module):
    """A policy and a critic for `MEC-HetNet-Suite-v0`, which `ppo` trains as `raw_ppo`.

    The same two layers score every route. They also hear of the *head* of the observation: the
    user, its local row and its first route. Local work and waiting are scored from the head alone.
    For the chosen row, each control's level is drawn from a bell curve around a learned centre.

    Args:
        hidden: The units in a hidden layer.
        scenarios: How many vector environments the `Environments` have. The critic tells them
            apart.

    Example:
        >>> import gymnasium as gym
        >>> from baselines.training import Environments, RouteNetwork
        >>> vector = gym.make_vec(
        ...     "MEC-HetNet-Suite-v0", 2, scenario="split", autoreset_mode="SameStep"
        ... )
        >>> envs = Environments([vector], seed=100)
        >>> network = RouteNetwork(hidden=16, scenarios=1)
        >>> network.standardise(envs)
        >>> actions, log_probs = network(envs.seen, envs.masks)
        >>> actions.shape  # A choice and four levels, for each environment.
        torch.Size([2, 5])
    """

    mean: Tensor
    scale: Tensor

    def __init__(self, hidden: int = 32, scenarios: int = 8) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(USER + ROUTE * (1 + ROUTES)))
        self.register_buffer("scale", torch.ones_like(self.mean))
        # The head gives three hints: for the routes, for staying and for the levels.
        self.head = nn.Linear(HEAD, 2 * hidden)
        self.hints = nn.Linear(2 * hidden, 3 * hidden)
        # The score of each route, and those of local work and waiting.
        self.first = nn.Linear(ROUTE, hidden, bias=False)
        self.second = nn.Linear(hidden, hidden)
        self.send = nn.Linear(hidden, 1, bias=False)
        self.stay = nn.Linear(hidden, 2)
        # The bell curve of each control.
        self.chosen = nn.Linear(ROUTE, hidden, bias=False)
        self.centres = nn.Linear(hidden, _CONTROLS)
        self.sharpness = nn.Parameter(torch.zeros(_CONTROLS))
        for layer in (self.send, self.stay, self.centres):
            for parameter in layer.parameters():
                parameter.data *= _QUIET_START
        self.critic = new_critic(HEAD + scenarios + CLOCK_SIZE)

    def standardise(self, envs: Environments) -> None:
        """Scale the inputs by what random play sees. A column that never varies is ignored."""
        count = len(envs.seen)
        seen = []
        for _ in range(_RANDOM_STEPS):
            actions = torch.randint(LEVELS, (count, 1 + _CONTROLS))
            route = torch.randint(1, 1 + _RANDOM_ROUTES, (count,))
            sends = torch.rand(count) < _RANDOM_SEND_CHANCE
            actions[:, 0] = route.where(sends, _WAIT)
            envs.step(actions)
            seen.append(envs.seen)
        own, routes = torch.vstack(seen[::_KEPT_EVERY]).tensor_split([USER + ROUTE], 1)
        # All routes share their layers, so they share their statistics. A missing one is zero.
        routes = routes.reshape(-1, ROUTE)
        routes = routes[routes.any(1)]
        spread = torch.cat([own.std(0), routes.std(0).repeat(ROUTES)])
        self.mean = torch.cat([own.mean(0), routes.mean(0).repeat(ROUTES)])
        self.scale = torch.where(spread > _CONSTANT_SPREAD, 1 / (spread + _LEAST_SPREAD), 0)

    def forward(
        self, seen: Tensor, masks: Tensor, actions: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """The actions, drawn unless they are given, (batch, 5); and their log-probabilities."""
        given_choice = None if actions is None else actions[:, 0]
        seen = (seen - self.mean).mul_(self.scale)
        rows = seen[:, USER:].unflatten(1, (-1, ROUTE))  # (batch, 1 + routes, columns)
        hints = self.hints(self.head(seen[:, :HEAD]).relu_())
        for_routes, for_staying, for_levels = hints.chunk(3, 1)

        # First the choice: local, a route or waiting.
        hidden = self.first(rows[:, 1:].contiguous()).add_(for_routes[:, None]).relu_()
        send = self.send(self.second(hidden).relu_())[..., 0]  # (batch, routes)
        local, wait = self.stay(for_staying.relu()).chunk(2, 1)
        scores = (_PACE * torch.hstack([local, send, wait])).where(masks[:, :_CHOICES], _MASKED)
        choice, log_prob = _choose(scores, given_choice)

        # Then the levels, for the samples that have a control and do not wait.
        is_on = masks[:, _CHOICES:].unflatten(1, (_CONTROLS, LEVELS)).all(2)
        some = (is_on.any(1) & (choice != _WAIT)).nonzero()[:, 0]
        given_levels = None if actions is None else actions[some, 1:]
        hidden = (for_levels[some] + self.chosen(rows[some, choice[some]])).relu_()
        centres = self.centres(hidden)  # (some, controls)
        distances = torch.linspace(-1, 1, LEVELS) - centres[..., None]  # (some, controls, levels)
        sharpness = (_PACE * self.sharpness).exp()[:, None]
        scores = -_FIRST_SHARPNESS * sharpness * distances.square()
        levels = torch.zeros(len(choice), _CONTROLS, dtype=torch.long)
        levels[some], level_log_probs = _choose(scores, given_levels)

        counts = _has_effect(is_on[some], sends=choice[some] != _LOCAL)
        log_prob = log_prob.index_add(0, some, (level_log_probs * counts).sum(1))
        return torch.column_stack([choice, levels]), log_prob

    def value(self, seen: Tensor, context: Tensor) -> Tensor:
        """(batch,): the return that the critic expects, given the `context` of `Environments`."""
        head = (seen[:, :HEAD] - self.mean[:HEAD]) * self.scale[:HEAD]
        return _PACE * self.critic(torch.hstack([head, context]))[:, 0]

    def arrays(self) -> dict[str, np.ndarray]:
        """The weights as `raw_ppo` reads them."""
        return {name: value.numpy() for name, value in self.state_dict().items()}


def _has_effect(is_on: Tensor, sends: Tensor) -> Tensor:
    """(batch, controls): which levels do something. The others would only add noise to PPO."""
    has_local_work = ~sends | is_on[:, _SHARE]  # A split task has local work too.
    return is_on & torch.stack([sends, has_local_work, sends, sends], 1)


def _choose(scores: Tensor, chosen: Tensor | None) -> tuple[Tensor, Tensor]:
    """A choice along the last axis, drawn unless it is given, and its log-probability."""
    log_probs = scores.log_softmax(-1)
    if chosen is None:
        # This draws as torch.multinomial does, which is several times slower.
        cumulative = log_probs.exp().cumsum(-1)
        total = cumulative[..., -1:]
        point = total * torch.rand_like(total)
        chosen = (cumulative <= point)[..., :-1].sum(-1)
    return chosen, log_probs.gather(-1, chosen[..., None])[..., 0]
