"""PPO on `MEC-HetNet-Slots-v0`, with a policy of one's own for Stable-Baselines3.

An action is everyone's choice in one slot. Users are served in index order, so the network lets
them choose in that order: each sees where the earlier ones went, and how much the later ones need
each host. One small network serves every user and host. It starts from random weights.

    python train/slots.py --seeds 0,1,2

A seed takes 6 to 18 minutes, and ends at an overhead of about 0.47 on `steady`. With `--stock`,
which has separate weights for every user and host, it is still above 5.
"""

from dataclasses import dataclass
from typing import NamedTuple, cast

import torch
from gymnasium.spaces import MultiDiscrete
from pytorch_optimizer import SOAP  # An optimiser like Adam, which also turns the gradient's axes.
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecNormalize
from torch import Tensor, nn

from baselines.training import Run, Settings, fit, run_script, setting
from mec_env import SlotsEnv
from mec_env.sb3 import make_vec_env

# A user's part of the observation is its own columns, and then each host's. Each column holds
# log10(1 + x / unit), as docs/observations.md lists them.
USER_SIZE = len(SlotsEnv.user_columns)
HOST_SIZE = len(SlotsEnv.host_columns)
ASKED = SlotsEnv.user_columns.index("asked")
WAITING = SlotsEnv.user_columns.index("waiting")
OPEN = SlotsEnv.host_columns.index("open")
SINR = SlotsEnv.host_columns.index("sinr")
SNR = SlotsEnv.host_columns.index("snr")
HZ = SlotsEnv.host_columns.index("hz")  # From here on, a host's columns are the same for all users.

DERIVED_SIZE = 3  # The columns that `read_asked` adds to a host's.
MARK_SIZE = 2  # What a choice leaves at each host: see `marks_of`.
CLOSED = -1e4  # The score of a host to which no route is open.

# The sizes and scalings are our choices. A network learns fastest from inputs of about -1 to 1.
HIDDEN = 32
CRITIC_HIDDEN = 64
MIDDLE = 0.5  # Most columns lie between 0 and 1, so this centres them.
CROWD = 4  # A sum over users is divided by this, since only a few have a task in any slot.
SNR_RANGE = 4  # A good link's SNR column, which is 40 dB.
PICKINESS = 2  # A user wants a host exp(2) times less for each decade of SINR behind its best.
LOGIT_SCALE = 4  # It lets small weights make a sharp choice.
HOST_STRETCH = 2  # The critic maps a host's columns from 0 to 1 onto -1 to 1.
MEAN_STRETCH = 3  # A mean over all users varies little, so the critic stretches it,
MEAN_MIDDLE = 0.7  # and then centres it.
SOAP_BETAS = (0.9, 0.98)  # Short memories, since the policy's data keep changing.


@dataclass(frozen=True)
class SlotsSettings(Settings):
    """Train a policy that decides for everyone in each slot, and compare it with the baselines."""

    out: str = "runs/slots"
    steps: int = 1_000_000
    checkpoints: int = 5
    stock: bool = setting(False, "Use Stable-Baselines3's own network.")
    gamma: float = setting(0.99, "The discount a slot.")
    learning_rate: float = setting(7e-3, "The first step size. The stock network gets a tenth.")

    dynamic = True  # Without an annotation it is fixed, and no flag.


class Asked(NamedTuple):
    """The users who must choose, in a batch of slots. Each tensor has a row for each of them."""

    slot: Tensor  # Which observation of the batch it is in.
    user: Tensor
    rank: Tensor  # How many of that slot's users choose before it.
    own: Tensor  # (asked, USER_SIZE)
    hosts: Tensor  # (asked, hosts, HOST_SIZE + DERIVED_SIZE)


def read_asked(rows: Tensor) -> Asked:
    """Pick the asked users out of observations of shape (slots, users, columns)."""
    users = rows.shape[1]
    is_asked = rows[..., ASKED] > 0
    slot, user = is_asked.nonzero(as_tuple=True)
    rank = is_asked.cumsum(1)[slot, user] - 1
    own, hosts = split_columns(rows[slot, user])

    sinr = hosts[..., SINR]  # (asked, hosts)
    behind_best = sinr - sinr.amax(1, keepdim=True)
    wanted = (PICKINESS * behind_best).exp() * hosts[..., OPEN]
    # With the ranks reversed, the earlier users are the later ones.
    rank_from_last = users - 1 - rank
    wanted_by_later = sum_of_earlier(wanted, slot, rank_from_last)
    lost_to_interference = sinr - hosts[..., SNR]
    derived = torch.stack([behind_best, wanted_by_later, lost_to_interference], -1)
    return Asked(slot, user, rank, own, torch.cat([hosts, derived], -1))


def split_columns(rows: Tensor) -> tuple[Tensor, Tensor]:
    """A user's own columns, (..., USER_SIZE), and its hosts', (..., hosts, HOST_SIZE)."""
    return rows[..., :USER_SIZE], rows[..., USER_SIZE:].unflatten(-1, (-1, HOST_SIZE))


def sum_of_earlier(values: Tensor, slot: Tensor, rank: Tensor) -> Tensor:
    """For each user, the sum of the values of those in its slot who have a lower rank."""
    if len(slot) == 0:
        return values
    rank = rank - rank.min()
    table = torch.zeros(int(slot.max()) + 1, int(rank.max()) + 1, *values.shape[1:])
    table[slot, rank] = values
    return table.cumsum(1)[slot, rank] - values


def marks_of(hosts: Tensor, places: Tensor) -> Tensor:
    """(asked, hosts, MARK_SIZE): whether a user took each host, and how loud it will be there.

    A place is 0 for local, then each host, and last waiting.
    """
    taken = nn.functional.one_hot(places, hosts.shape[1] + 2)[:, 1:-1].float()
    sends = taken.sum(1, keepdim=True)
    loudness = hosts[..., SNR] * sends / SNR_RANGE
    return torch.stack([taken, loudness], -1)


def two_layers(inputs: int, hidden: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))


class InOrderPolicy(ActorCriticPolicy):
    """Stable-Baselines3 asks a policy for `_build`, `_predict` and the three methods between."""

    def _build(self, lr_schedule: Schedule) -> None:
        self.users = len(cast(MultiDiscrete, self.action_space).nvec)
        # The actor.
        self.user_in = nn.Linear(USER_SIZE, HIDDEN)
        self.host_in = nn.Linear(HOST_SIZE + DERIVED_SIZE, HIDDEN)
        self.taken_in = nn.Linear(MARK_SIZE + 1, HIDDEN, bias=False)  # 1: how many send in all.
        self.middle = nn.Linear(HIDDEN, HIDDEN)
        self.host_out = nn.Linear(HIDDEN, 1)
        self.stay_out = two_layers(USER_SIZE + HIDDEN, HIDDEN, 2)  # Local, and waiting.
        # The critic.
        self.user_worth = two_layers(USER_SIZE + 2 * HOST_SIZE, HIDDEN, HIDDEN)
        self.host_worth = two_layers(HOST_SIZE - HZ, HIDDEN, HIDDEN)
        self.critic = two_layers(2 * HIDDEN + USER_SIZE, CRITIC_HIDDEN, 1)
        # Adam learns far more slowly from so noisy a reward.
        self.optimizer = SOAP(
            self.parameters(), lr_schedule(1), SOAP_BETAS, weight_decay=0, precondition_1d=True
        )

    def forward(
        self, obs: PyTorchObs, deterministic: bool = False
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Choose: the actions, (slots, users), their values, and their log-probabilities."""
        rows = self.rows_of(obs)
        asked = read_asked(rows)
        slots = len(rows)
        actions = torch.zeros(slots, self.users, dtype=torch.long)
        action_log_prob = torch.zeros(slots)
        earlier = torch.zeros(slots, asked.hosts.shape[1], MARK_SIZE)
        # The first users of all slots choose together, then the second ones, and so on.
        for rank in asked.rank.unique():
            turn = (asked.rank == rank).nonzero()[:, 0]
            slot = asked.slot[turn]
            hosts = asked.hosts[turn]
            log_probs = self.log_probs(asked.own[turn], hosts, earlier[slot])
            if deterministic:
                places = log_probs.argmax(1)
            else:  # The best after adding Gumbel noise is a draw by the probabilities.
                gumbel_noise = -torch.empty_like(log_probs).exponential_().log()
                places = (log_probs + gumbel_noise).argmax(1)
            actions[slot, asked.user[turn]] = places
            action_log_prob[slot] += log_probs.gather(1, places[:, None])[:, 0]
            earlier[slot] += marks_of(hosts, places)
        return actions, self.predict_values(obs), action_log_prob

    def evaluate_actions(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, Tensor, None]:
        """For PPO's update: the values, these actions' log-probabilities, and no entropy.

        The earlier choices are known now, so all users are scored at once.
        """
        asked = read_asked(self.rows_of(obs))
        places = actions.long()[asked.slot, asked.user]
        earlier = sum_of_earlier(marks_of(asked.hosts, places), asked.slot, asked.rank)
        log_probs = self.log_probs(asked.own, asked.hosts, earlier)
        place_log_prob = log_probs.gather(1, places[:, None])[:, 0]
        action_log_prob = torch.zeros(len(actions)).index_add(0, asked.slot, place_log_prob)
        return self.predict_values(obs), action_log_prob, None

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        """(slots, 1), from three summaries: of the users with a task, the hosts and everyone."""
        own, hosts = split_columns(self.rows_of(obs))  # (slots, users, ...)
        slot, user = (own[..., WAITING] > 0).nonzero(as_tuple=True)
        their_hosts = hosts[slot, user]  # (waiting, hosts, HOST_SIZE)
        by_sinr = their_hosts[..., SINR].argsort(descending=True)
        second = min(1, hosts.shape[2] - 1)  # A lone host counts twice.
        best_two = their_hosts.take_along_dim(by_sinr[:, [0, second], None], 1)
        worth = self.user_worth(torch.cat([own[slot, user], best_two.flatten(1)], 1) - MIDDLE)
        of_waiting = torch.zeros(len(own), HIDDEN).index_add(0, slot, worth) / CROWD
        of_hosts = self.host_worth(HOST_STRETCH * hosts[:, 0, :, HZ:] - 1).mean(1)
        of_everyone = MEAN_STRETCH * own.mean(1) - MEAN_MIDDLE
        return self.critic(torch.cat([of_waiting, of_hosts, of_everyone], 1))

    def _predict(self, observation: PyTorchObs, deterministic: bool = False) -> Tensor:
        actions, _, _ = self(observation, deterministic)
        return actions

    def rows_of(self, obs: PyTorchObs) -> Tensor:
        """The flat observations as (slots, users, columns)."""
        return cast(Tensor, obs).unflatten(1, (self.users, -1))

    def log_probs(self, own: Tensor, hosts: Tensor, earlier: Tensor) -> Tensor:
        """(asked, places). `earlier` is the sum of the marks that earlier users left."""
        senders = earlier[..., :1].sum(1, keepdim=True).expand(-1, hosts.shape[1], -1) / CROWD
        hidden = self.host_in(hosts - MIDDLE) + self.user_in(own - MIDDLE)[:, None]
        hidden = hidden + self.taken_in(torch.cat([earlier, senders], -1))
        hidden = self.middle(hidden.relu()).relu()  # (asked, hosts, HIDDEN)

        # Local work and waiting are weighed against the best that the open hosts offer.
        is_open = hosts[..., OPEN] > 0
        best_offer = (hidden * is_open[..., None]).amax(1)
        local, wait = self.stay_out(torch.cat([own - MIDDLE, best_offer], 1)).chunk(2, 1)
        send = self.host_out(hidden)[..., 0].where(is_open, CLOSED)
        return (LOGIT_SCALE * torch.cat([local, send, wait], 1)).log_softmax(1)


def learn(run: Run[SlotsSettings]) -> None:
    settings = run.settings
    policy: str | type[InOrderPolicy] = InOrderPolicy
    first_rate = settings.learning_rate
    if settings.stock:
        policy = "MlpPolicy"
        first_rate /= 10  # It keeps Adam, and gets a step size nearer to Stable-Baselines3's own.
    env = make_vec_env("MEC-HetNet-Slots-v0", n_envs=128, scenario=run.scenario)
    # These options are our choices. A new sample is cheaper than a second pass over an old one.
    fit(
        run,
        PPO,
        policy,
        VecNormalize(env, norm_obs=False, gamma=settings.gamma),  # It scales only the rewards.
        gamma=settings.gamma,
        gae_lambda=0.88,
        n_steps=32,
        batch_size=256,
        n_epochs=1,
        learning_rate=LinearSchedule(start=first_rate, end=first_rate / 50, end_fraction=1.0),
    )


if __name__ == "__main__":
    run_script(SlotsSettings, learn, "PPO")
