"""PPO on `MEC-HetNet-Slots-v0`, with one small network for every user and host.

Users are served in index order, so the network lets them choose in that order: each sees where the
earlier ones went, and how much the later ones need each host. It starts from random weights.
"""

from dataclasses import dataclass
from typing import Any

import torch
from pytorch_optimizer import SOAP
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecNormalize
from torch import Tensor, nn

from baselines.training import Run, Settings, fit, run_script, setting
from mec_env import SlotsEnv
from mec_env.sb3 import make_vec_env

USER, HOST, HIDDEN = SlotsEnv.user_columns, SlotsEnv.host_columns, 32
ASKED, WAITING = map(USER.index, ("asked", "waiting"))
OPEN, SINR, SNR, HZ = map(HOST.index, ("open", "sinr", "snr", "hz"))


@dataclass(frozen=True)
class SlotsSettings(Settings):
    """Train a policy that decides for everyone in each slot, and compare it with the baselines."""

    out: str = "runs/slots"
    steps: int = 1_000_000
    checkpoints: int = 5
    stock: bool = setting(False, "Use Stable-Baselines3's own network.")
    gamma: float = setting(0.99, "The discount a slot.")
    learning_rate: float = setting(7e-3, "The first step size. The stock network gets a tenth.")

    dynamic = True


class InOrderPolicy(ActorCriticPolicy):
    def _build(self, lr_schedule: Any) -> None:
        self.users = len(self.action_space.nvec)  # type: ignore[attr-defined]
        self.user_in, self.host_in = nn.Linear(len(USER), HIDDEN), nn.Linear(len(HOST) + 3, HIDDEN)
        self.taken_in = nn.Linear(3, HIDDEN, bias=False)
        self.middle, self.host_out = nn.Linear(HIDDEN, HIDDEN), nn.Linear(HIDDEN, 1)
        self.stay_out = _layers(len(USER) + HIDDEN, HIDDEN, 2)
        self.user_worth = _layers(len(USER) + 2 * len(HOST), HIDDEN, HIDDEN)
        self.host_worth = _layers(len(HOST[HZ:]), HIDDEN, HIDDEN)
        self.critic = _layers(2 * HIDDEN + len(USER), 64, 1)
        # Adam learns far more slowly from so noisy a reward.
        self.optimizer = SOAP(
            self.parameters(), lr_schedule(1), (0.9, 0.98), weight_decay=0, precondition_1d=True
        )

    def _read(self, obs: Any) -> tuple[Tensor, Tensor, Tensor, Tensor, Tensor]:
        """For each asked user: its slot, itself, its rank there, its row and its hosts'."""
        rows = obs.view(len(obs), self.users, -1)
        asked = rows[..., ASKED] > 0
        slot, user = asked.nonzero(as_tuple=True)
        rank, own = asked.cumsum(1)[slot, user] - 1, rows[slot, user]
        hosts = own[:, len(USER) :].unflatten(1, (-1, len(HOST)))
        sinr = hosts[..., SINR]
        behind = sinr - sinr.amax(1, keepdim=True)
        wanted = (2 * behind).exp() * hosts[..., OPEN]
        later = _before(wanted, slot, self.users - 1 - rank)
        more = torch.stack([behind, later, sinr - hosts[..., SNR]], -1)
        return slot, user, rank, own[:, : len(USER)], torch.cat([hosts, more], -1)

    def _log_probs(self, own: Tensor, hosts: Tensor, earlier: Tensor) -> Tensor:
        """`earlier` has for each host the earlier users who took it, and how loud all are there."""
        sending = earlier[..., :1].sum(1, keepdim=True).expand(-1, hosts.shape[1], -1) / 4
        hidden = self.host_in(hosts - 0.5) + self.user_in(own - 0.5)[:, None]
        hidden = self.middle(
            (hidden + self.taken_in(torch.cat([earlier, sending], -1))).relu()
        ).relu()
        is_open = hosts[..., OPEN] > 0
        stay = self.stay_out(torch.cat([own - 0.5, (hidden * is_open[..., None]).amax(1)], 1))
        sent = self.host_out(hidden)[..., 0].where(is_open, -1e4)
        return (4 * torch.cat([stay[:, :1], sent, stay[:, 1:]], 1)).log_softmax(1)

    def _marks(self, hosts: Tensor, places: Tensor) -> Tensor:
        """What each user's choice adds to `earlier`."""
        taken = nn.functional.one_hot(places, hosts.shape[1] + 2)[:, 1:-1].float()
        return torch.stack([taken, hosts[..., SNR] * taken.sum(1, keepdim=True) / 4], -1)

    def predict_values(self, obs: Any) -> Tensor:
        """Pooled over the users who wait, each with its two best hosts, and over the hosts."""
        rows = obs.view(len(obs), self.users, -1)
        own, hosts = rows[..., : len(USER)], rows[..., len(USER) :].unflatten(2, (-1, len(HOST)))
        slot, user = (own[..., WAITING] > 0).nonzero(as_tuple=True)
        theirs = hosts[slot, user]
        ranked = theirs[..., SINR].argsort(descending=True)
        best = theirs.take_along_dim(ranked[:, [0, min(1, hosts.shape[2] - 1)], None], 1)
        each = self.user_worth(torch.cat([own[slot, user], best.flatten(1)], 1) - 0.5)
        waiting = torch.zeros(len(obs), HIDDEN).index_add(0, slot, each) / 4
        servers = self.host_worth(2 * hosts[:, 0, :, HZ:] - 1).mean(1)
        return self.critic(torch.cat([waiting, servers, 3 * own.mean(1) - 0.7], 1))

    def forward(self, obs: Any, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        slot, user, rank, own, hosts = self._read(obs)
        actions, total = torch.zeros(len(obs), self.users, dtype=torch.long), torch.zeros(len(obs))
        earlier = torch.zeros(len(obs), hosts.shape[1], 2)
        for turn in rank.argsort(stable=True).split(rank.bincount().tolist()) if len(rank) else ():
            slots, their_hosts = slot[turn], hosts[turn]
            log_probs = self._log_probs(own[turn], their_hosts, earlier[slots])
            noise = 0 if deterministic else torch.empty_like(log_probs).exponential_().log()
            actions[slots, user[turn]] = places = (log_probs - noise).argmax(1)
            total[slots] += log_probs.gather(1, places[:, None])[:, 0]
            earlier[slots] += self._marks(their_hosts, places)
        return actions, self.predict_values(obs), total

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        slot, user, rank, own, hosts = self._read(obs)
        places = actions.long()[slot, user]
        log_probs = self._log_probs(own, hosts, _before(self._marks(hosts, places), slot, rank))
        total = torch.zeros(len(obs)).index_add(0, slot, log_probs.gather(1, places[:, None])[:, 0])
        return self.predict_values(obs), total, None

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self(observation, deterministic)[0]


def _layers(inputs: int, hidden: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))


def _before(values: Tensor, slot: Tensor, rank: Tensor) -> Tensor:
    """For each, the sum of the values in its slot that have a lower rank."""
    if not len(slot):
        return values
    rank = rank - rank.min()
    table = torch.zeros(int(slot.max()) + 1, int(rank.max()) + 1, *values.shape[1:])
    table[slot, rank] = values
    return table.cumsum(1)[slot, rank] - values


def learn(run: Run[SlotsSettings]) -> None:
    settings = run.settings
    rate = settings.learning_rate / (10 if settings.stock else 1)
    env = make_vec_env("MEC-HetNet-Slots-v0", 128, scenario=run.scenario)
    fit(
        run,
        PPO,
        "MlpPolicy" if settings.stock else InOrderPolicy,
        VecNormalize(env, norm_obs=False, gamma=settings.gamma),
        gamma=settings.gamma,
        gae_lambda=0.88,
        n_steps=32,
        batch_size=256,
        n_epochs=1,
        learning_rate=LinearSchedule(rate, rate / 50, 1.0),
    )


if __name__ == "__main__":
    run_script(SlotsSettings, learn, "PPO")
