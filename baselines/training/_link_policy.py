"""A Stable-Baselines3 policy that scores every link of every user with one small network."""

from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import MultiInputActorCriticPolicy
from torch import Tensor, nn
from torch.distributions import Categorical

from mec_env._internal.environments import SERVER_SIZE, SNR_DECADES, TASK_SIZE

_HIDDEN = 16


class LinkPolicy(MultiInputActorCriticPolicy):
    """For PPO on `MEC-HetNet-v0`, or on the agents of `mec_env.multiagent`.

    A stock network has separate weights for each of a thousand links, and one reward to learn them
    from. This one learns once what makes a link good. Saved models name this class by its module.
    """

    def _build(self, lr_schedule: Any) -> None:
        self._joint = isinstance(self.action_space, spaces.MultiDiscrete)
        self._servers = self.observation_space["servers"].shape[0] // SERVER_SIZE  # type: ignore[index]
        self.link_in = nn.Linear(4 if self._joint else 5, _HIDDEN)
        self.user_in = nn.Linear(1 + TASK_SIZE, _HIDDEN)
        self.server_in = nn.Linear(SERVER_SIZE, _HIDDEN, bias=False)
        self.link_out = nn.Linear(_HIDDEN, 1)
        self.value_out = nn.Sequential(nn.Linear(1 + TASK_SIZE, 32), nn.Tanh(), nn.Linear(32, 1))
        nn.init.constant_(self.link_out.bias, -1.0)  # Begin with most users local.
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5)

    def _read(self, obs: Any) -> tuple[Tensor, Tensor]:
        """SNR in decades as (batch, users, servers, subchannels), and a row for each user."""
        tasks = obs["tasks" if self._joint else "task"].unflatten(1, (-1, TASK_SIZE))
        snr = SNR_DECADES * obs["channels"].unflatten(1, (tasks.shape[1], self._servers, -1))
        return snr, torch.cat([snr.amax((2, 3))[..., None] - 2.5, 2 * tasks], -1)

    def _choices(self, obs: Any) -> Categorical:
        snr, users = self._read(obs)
        top = snr.topk(min(2, self._servers), dim=2).values
        loudest_elsewhere = torch.where(snr == top[:, :, :1], top[:, :, -1:], top[:, :, :1])
        features = [snr - 2, snr - snr.amax((2, 3), keepdim=True), loudest_elsewhere - 1.5]
        if self._joint:
            features.append(snr - snr.amax(1, keepdim=True))
        else:
            features += [
                obs["busy"].view_as(snr),
                SNR_DECADES * obs["interference"].view_as(snr) - 1,
            ]
        servers = self.server_in(obs["servers"].unflatten(1, (-1, SERVER_SIZE)))
        context = self.user_in(users)[:, :, None, None] + servers[:, None, :, None]
        hidden = (self.link_in(torch.stack(features, -1)) + context).relu()
        logits = 4 * self.link_out(hidden).flatten(2)
        return Categorical(logits=nn.functional.pad(logits, (1, 0)), validate_args=False)

    def predict_values(self, obs: Any) -> Tensor:
        return self.value_out(self._read(obs)[1]).mean(1)

    def forward(self, obs: Any, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        choices = self._choices(obs)
        actions = choices.mode if deterministic else choices.sample()
        shaped = actions if self._joint else actions[:, 0]
        return shaped, self.predict_values(obs), choices.log_prob(actions).sum(1)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        choices = self._choices(obs)
        log_prob = choices.log_prob(actions.long().view(len(actions), -1)).sum(1)
        return self.predict_values(obs), log_prob, choices.entropy().sum(1)

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self(observation, deterministic)[0]
