"""A Stable-Baselines3 policy that scores every link of every user with one small network."""

from typing import Any, cast

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import MultiInputActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule, TensorDict
from torch import Tensor, nn
from torch.distributions import Categorical

from mec_env._internal.environments import SERVER_SIZE, SNR_DECADES, TASK_SIZE

_JOINT_FEATURES = 4
_AGENT_FEATURES = 5
"""How many numbers describe a link, in `MEC-HetNet-v0` and to one agent."""
_ADAM_EPSILON = 1e-5
"""As in Stable-Baselines3's own policies."""

# These are our choices.
_HIDDEN = 16
_CRITIC_HIDDEN = 32
_LOGIT_SCALE = 4
"""It lets small weights make a sharp choice among dozens of links."""
_FIRST_LINK_BIAS = -1.0
"""Most users begin local, since a random link can cost thousands of times as much."""
_TASK_SCALE = 2
"""A task's columns vary by less than an SNR does, so they are stretched."""
# Rough middles, in decades over the noise, which are taken off so that the inputs lie around 0.
_USUAL_SNR = 2
_USUAL_BEST_SNR = 2.5
_USUAL_SNR_ELSEWHERE = 1.5
_USUAL_INTERFERENCE = 1


class LinkPolicy(MultiInputActorCriticPolicy):
    """A policy for Stable-Baselines3's PPO that learns once what makes a link good.

    A stock network has separate weights for each of a thousand links, and one reward to learn them
    from. This one scores all links with one small network. Each user still chooses blind to the
    others. It fits `MEC-HetNet-v0`, and the static agents of `mec_env.multiagent`.

    Give PPO the class, which passes it `observation_space`, `action_space` and `lr_schedule`. It
    builds its own layers and optimiser, so it needs none of the stock policy's other arguments:
    `net_arch`, `activation_fn`, `ortho_init`, `use_sde`, `log_std_init`, `full_std`, `use_expln`,
    `squash_output`, `features_extractor_class`, `features_extractor_kwargs`,
    `share_features_extractor`, `normalize_images`, `optimizer_class` and `optimizer_kwargs`.

    Example:
        >>> import gymnasium as gym
        >>> from stable_baselines3 import PPO
        >>> from baselines.training import LinkPolicy
        >>> env = gym.make("MEC-HetNet-v0", num_users=6)
        >>> model = PPO(LinkPolicy, env, gamma=0, n_steps=8, batch_size=8, n_epochs=1, seed=0)
        >>> action, _ = model.learn(8).predict(env.reset(seed=0)[0])
        >>> action.shape  # A link for each user.
        (6,)
    """

    # Saved models name this class by its module, so it must not move.

    def _build(self, lr_schedule: Schedule) -> None:
        parts: Any = self.observation_space
        self._joint = isinstance(self.action_space, spaces.MultiDiscrete)
        self._servers = parts["servers"].shape[0] // SERVER_SIZE
        user_size = 1 + TASK_SIZE
        self.link_in = nn.Linear(_JOINT_FEATURES if self._joint else _AGENT_FEATURES, _HIDDEN)
        self.user_in = nn.Linear(user_size, _HIDDEN)
        self.server_in = nn.Linear(SERVER_SIZE, _HIDDEN, bias=False)
        self.link_out = nn.Linear(_HIDDEN, 1)
        self.value_out = nn.Sequential(
            nn.Linear(user_size, _CRITIC_HIDDEN), nn.Tanh(), nn.Linear(_CRITIC_HIDDEN, 1)
        )
        nn.init.constant_(self.link_out.bias, _FIRST_LINK_BIAS)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=_ADAM_EPSILON)

    def _read(self, obs: TensorDict) -> tuple[Tensor, Tensor]:
        """SNR in decades as (batch, users, servers, subchannels), and a row for each user.

        One agent's observation counts as a network with one user.
        """
        tasks = obs["tasks" if self._joint else "task"].unflatten(1, (-1, TASK_SIZE))
        users = tasks.shape[1]
        snr = SNR_DECADES * obs["channels"].unflatten(1, (users, self._servers, -1))
        best_snr = snr.amax((2, 3))[..., None]
        return snr, torch.cat([best_snr - _USUAL_BEST_SNR, _TASK_SCALE * tasks], -1)

    def _link_features(self, obs: TensorDict, snr: Tensor) -> Tensor:
        """(batch, users, servers, subchannels, features)."""
        # An upload harms most at the loudest other server on its subchannel.
        top_two = snr.topk(min(2, self._servers), dim=2).values
        loudest = top_two[:, :, :1]
        second_loudest = top_two[:, :, -1:]
        loudest_elsewhere = torch.where(snr == loudest, second_loudest, loudest)
        features = [
            snr - _USUAL_SNR,
            snr - snr.amax((2, 3), keepdim=True),  # How far behind the user's best link it is.
            loudest_elsewhere - _USUAL_SNR_ELSEWHERE,
        ]
        if self._joint:
            features.append(snr - snr.amax(1, keepdim=True))  # And behind the link's best user.
        else:  # An agent sees no other user, but it hears the servers' broadcast.
            features.append(obs["busy"].view_as(snr))
            features.append(SNR_DECADES * obs["interference"].view_as(snr) - _USUAL_INTERFERENCE)
        return torch.stack(features, -1)

    def _choices(self, obs: PyTorchObs) -> Categorical:
        """For each user, a distribution over local and the links."""
        obs = cast(TensorDict, obs)
        snr, users = self._read(obs)
        servers = self.server_in(obs["servers"].unflatten(1, (-1, SERVER_SIZE)))
        context = self.user_in(users)[:, :, None, None] + servers[:, None, :, None]
        hidden = (self.link_in(self._link_features(obs, snr)) + context).relu()
        link_logits = _LOGIT_SCALE * self.link_out(hidden).flatten(2)  # (batch, users, links)
        logits = nn.functional.pad(link_logits, (1, 0))  # Local comes first, with a logit of 0.
        return Categorical(logits=logits, validate_args=False)

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        """(batch, 1): the reward that the critic expects, which is a mean over the users."""
        _, users = self._read(cast(TensorDict, obs))
        return self.value_out(users).mean(1)

    def forward(
        self, obs: PyTorchObs, deterministic: bool = False
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The actions; their values, (batch, 1); and their log-probabilities, (batch,)."""
        choices = self._choices(obs)
        links = choices.mode if deterministic else choices.sample()  # (batch, users)
        actions = links if self._joint else links[:, 0]
        return actions, self.predict_values(obs), choices.log_prob(links).sum(1)

    def evaluate_actions(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """For PPO's update: the values, the log-probabilities of these actions, and the entropy."""
        choices = self._choices(obs)
        log_prob = choices.log_prob(actions.long().view(len(actions), -1)).sum(1)
        return self.predict_values(obs), log_prob, choices.entropy().sum(1)

    def _predict(self, observation: PyTorchObs, deterministic: bool = False) -> Tensor:
        actions, _, _ = self(observation, deterministic)
        return actions
