"""The network of `raw_ppo`, as `ppo` trains it."""

from typing import Any

import torch
from torch import Tensor, nn

from baselines._policies.dynamic.raw_ppo import HEAD, LEVELS, ROUTE, ROUTES, USER
from baselines.training._environments import Environments

CONTROLS = 4
_PACE = 3.0
"""Scores, values and sharpness have far to go, so they move faster than the other outputs."""


class RouteNetwork(nn.Module):
    """A policy and a critic for `MEC-HetNet-Suite-v0`, which `ppo` trains.

    The same two layers score every route. They also hear of the *head* of the observation: the
    user, its local row and its first route. Local work and waiting are scored from the head alone.
    For the chosen row, each control's level is drawn from a bell curve around a learned centre.
    """

    mean: Tensor
    scale: Tensor

    def __init__(self, hidden: int = 32, scenarios: int = 8) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(USER + ROUTE * (1 + ROUTES)))
        self.register_buffer("scale", torch.ones_like(self.mean))
        self.head = nn.Linear(HEAD, 2 * hidden)
        self.hints = nn.Linear(2 * hidden, 3 * hidden)
        self.first = nn.Linear(ROUTE, hidden, bias=False)
        self.second = nn.Linear(hidden, hidden)
        self.send = nn.Linear(hidden, 1, bias=False)
        self.stay = nn.Linear(hidden, 2)
        self.chosen = nn.Linear(ROUTE, hidden, bias=False)
        self.centres = nn.Linear(hidden, CONTROLS)
        self.sharpness = nn.Parameter(torch.zeros(CONTROLS))
        for layer in (self.send, self.stay, self.centres):
            for parameter in layer.parameters():
                parameter.data *= 0.1
        inputs = HEAD + scenarios + 2
        self.critic = nn.Sequential(
            nn.Linear(inputs, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, 1)
        )

    def standardise(self, envs: Environments) -> None:
        """Scale the inputs by what random play sees. A column that never varies is ignored."""
        seen, count = [], len(envs.seen)
        for _ in range(200):
            actions = torch.randint(LEVELS, (count, 1 + CONTROLS))
            actions[:, 0] = torch.randint(1, 4, (count,)).where(torch.rand(count) < 0.7, ROUTES + 1)
            envs.step(actions)
            seen.append(envs.seen)
        own, routes = torch.vstack(seen[::4]).tensor_split([USER + ROUTE], 1)
        routes = routes.reshape(-1, ROUTE)
        routes = routes[routes.any(1)]
        spread = torch.cat([own.std(0), routes.std(0).repeat(ROUTES)])
        self.mean = torch.cat([own.mean(0), routes.mean(0).repeat(ROUTES)])
        self.scale = (spread > 1e-4) / (spread + 0.05)

    def forward(
        self, seen: Tensor, masks: Tensor, actions: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """The actions, drawn unless they are given, and their log-probabilities."""
        seen = (seen - self.mean).mul_(self.scale)
        rows = seen[:, USER:].unflatten(1, (-1, ROUTE))
        for_routes, for_staying, for_levels = self.hints(self.head(seen[:, :HEAD]).relu_()).chunk(
            3, 1
        )
        hidden = self.first(rows[:, 1:].contiguous()).add_(for_routes[:, None]).relu_()
        send = self.send(self.second(hidden).relu_())[..., 0]
        local, wait = self.stay(for_staying.relu()).chunk(2, 1)
        scores = (_PACE * torch.hstack([local, send, wait])).where(masks[:, : ROUTES + 2], -1e9)
        route, log_prob = _choose(scores, None if actions is None else actions[:, 0])

        # Only the levels that do something count. A split task has local work too.
        is_on = masks[:, ROUTES + 2 :].unflatten(1, (CONTROLS, LEVELS)).all(2)
        some = (is_on.any(1) & (route <= ROUTES)).nonzero()[:, 0]
        sends = route[some] > 0
        counts = is_on[some] & torch.stack([sends, ~sends | is_on[some, 0], sends, sends], 1)
        centres = self.centres((for_levels[some] + self.chosen(rows[some, route[some]])).relu_())
        distances = torch.linspace(-1, 1, LEVELS) - centres[..., None]
        scores = -2 * (_PACE * self.sharpness).exp()[:, None] * distances.square()
        levels = torch.zeros(len(route), CONTROLS, dtype=torch.long)
        levels[some], log_probs = _choose(scores, None if actions is None else actions[some, 1:])
        log_prob = log_prob.index_add(0, some, (log_probs * counts).sum(1))
        return torch.column_stack([route, levels]), log_prob

    def value(self, seen: Tensor, context: Tensor) -> Tensor:
        head = (seen[:, :HEAD] - self.mean[:HEAD]) * self.scale[:HEAD]
        return _PACE * self.critic(torch.hstack([head, context]))[:, 0]

    def arrays(self) -> dict[str, Any]:
        return {name: value.numpy() for name, value in self.state_dict().items()}


def _choose(scores: Tensor, chosen: Tensor | None) -> tuple[Tensor, Tensor]:
    """A choice along the last axis, and its log-probability."""
    log_probs = scores.log_softmax(-1)
    if chosen is None:  # As torch.multinomial, which is several times slower.
        below = log_probs.exp().cumsum(-1)
        chosen = (below <= below[..., -1:] * torch.rand_like(below[..., -1:]))[..., :-1].sum(-1)
    return chosen, log_probs.gather(-1, chosen[..., None])[..., 0]
