"""A Stable-Baselines3 policy whose users anticipate each other: `RoundsNetwork`, with a critic."""

from typing import Any, Self, cast

from gymnasium import spaces
from stable_baselines3.common.policies import MultiInputActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule, TensorDict
from torch import Tensor, nn

from baselines._policies.rl.choices import Choices
from baselines._policies.rl.forecast import Feature
from baselines._policies.rl.network import RoundsNetwork
from baselines._policies.rl.options import listed_width
from mec_env import Scenario
from mec_env._internal.environments import SERVER_SIZE, instance_of, scenario_of_shape
from mec_env._internal.support import COUNT, ScenarioLike, number

_CRITIC_HIDDEN = 16
"""Our choice: the critic reads only the few features of one option, so it is small."""


class RoundsPolicy(MultiInputActorCriticPolicy):
    """A policy for Stable-Baselines3's PPO on `MEC-HetNet-v0`, whose users anticipate each other.

    It is a small `RoundsNetwork` with a critic. It works out the instance from the observation, so
    no wrapper may change that. Give PPO the class, and the keyword arguments in `policy_kwargs`.

    Args:
        observation_space: PPO passes the environment's.
        action_space: Likewise.
        *arguments: The other arguments of `MultiInputActorCriticPolicy`, which PPO passes too.
        scenario: It supplies what the observation lacks, such as the bandwidth and whether cells
            interfere. By default these have the paper's values.
        rounds: How many times users revise their choices.
        hidden: The hidden units of a round, which must be a multiple of 4.
        width: How many links a user considers.
        **options: The keywords of `MultiInputActorCriticPolicy`, such as `optimizer_class`.

    Example:
        >>> import gymnasium as gym
        >>> from stable_baselines3 import PPO
        >>> from baselines.training import RoundsPolicy
        >>> env = gym.make("MEC-HetNet-v0", num_users=6)
        >>> model = PPO(RoundsPolicy, env, gamma=0, n_steps=8, batch_size=8, n_epochs=1, seed=0)
        >>> action, _ = model.learn(8).predict(env.reset(seed=0)[0])
        >>> action.shape  # A link for each user.
        (6,)
    """

    # Saved models name this class by its module, so it must not move.

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Space,
        *arguments: object,
        scenario: ScenarioLike | None = None,
        rounds: int = 6,
        hidden: int = 16,
        width: int = 8,
        **options: object,
    ) -> None:
        shape = _shape_of(observation_space, action_space)
        self._scenario = scenario_of_shape(shape) if scenario is None else Scenario.load(scenario)
        if self._scenario.shape != shape:
            raise ValueError(
                f"the scenario has (users, servers, subchannels) = {self._scenario.shape}, "
                f"but the environment has {shape}"
            )
        sizes = {"rounds": rounds, "hidden": hidden, "width": width}
        self._sizes = {name: number(name, size, COUNT) for name, size in sizes.items()}
        positional: tuple[Any, ...] = arguments
        keywords: dict[str, Any] = options
        super().__init__(observation_space, action_space, *positional, **keywords)

    def _build(self, lr_schedule: Schedule) -> None:
        # No round drops an option: PPO must find a stored action again after an update.
        width = listed_width(self._scenario.shape, self._sizes["width"])
        self.actor = RoundsNetwork([width] * self._sizes["rounds"], self._sizes["hidden"])
        self.critic = nn.Sequential(
            nn.Linear(len(Feature), _CRITIC_HIDDEN), nn.ReLU(), nn.Linear(_CRITIC_HIDDEN, 1)
        )
        options: dict[str, Any] = self.optimizer_kwargs | {"lr": lr_schedule(1)}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self._sizes | {"scenario": self._scenario}

    def to(self, *arguments: object, **options: object) -> Self:
        """Stay on the CPU, where the network's compiled parts are, whatever PPO's device."""
        return self

    def _choices(self, obs: PyTorchObs) -> Choices:
        parts = {name: part.cpu().numpy() for name, part in cast(TensorDict, obs).items()}
        instances = []
        for index in range(len(parts["tasks"])):
            observation = {name: part[index] for name, part in parts.items()}
            try:
                instances.append(instance_of(observation, self._scenario))
            except ValueError as error:
                raise ValueError(
                    f"RoundsPolicy needs the observation as it is, not normalised: {error}"
                ) from None
        return self.actor(instances)

    def _value(self, choices: Choices, obs: PyTorchObs) -> Tensor:
        """The reward is a mean over users, so the value is a mean of what their options promise."""
        chance = choices.log_chance[..., 1:, None].detach().exp()  # (batch, users, options, 1)
        value = (chance * self.critic(choices.features)).sum(2).mean(1)
        return value.to(cast(TensorDict, obs)["tasks"].device)

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        """(batch, 1): the reward that the critic expects."""
        return self._value(self._choices(obs), obs)

    def forward(
        self, obs: PyTorchObs, deterministic: bool = False
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The actions, (batch, users); their values, (batch, 1); and their log-probabilities."""
        choices = self._choices(obs)
        chosen = choices.log_chance.argmax(2)[:, None] if deterministic else choices.sample(1)
        actions = choices.actions(chosen)[:, 0]
        log_prob = choices.log_prob(chosen)[:, 0]
        return actions, self._value(choices, obs), log_prob

    def evaluate_actions(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """For PPO's update: the values, the log-probabilities of these actions, and the entropy."""
        choices = self._choices(obs)
        log_prob = choices.log_prob_of(actions.cpu().long()).to(actions.device)
        return self._value(choices, obs), log_prob, choices.entropy().to(actions.device)

    def _predict(self, observation: PyTorchObs, deterministic: bool = False) -> Tensor:
        actions, _, _ = self(observation, deterministic)
        return actions


def _shape_of(observation_space: spaces.Space, action_space: spaces.Space) -> tuple[int, int, int]:
    """The numbers of users, servers and subchannels."""
    parts = getattr(observation_space, "spaces", {})
    has_our_parts = set(parts) == {"channels", "servers", "tasks"}
    if not has_our_parts or not isinstance(action_space, spaces.MultiDiscrete):
        raise ValueError(
            "RoundsPolicy takes the spaces of MEC-HetNet-v0, "
            f"not {observation_space} and {action_space}"
        )
    users = len(action_space.nvec)
    servers = parts["servers"].shape[0] // SERVER_SIZE
    subchannels = parts["channels"].shape[0] // (users * servers)
    return users, servers, subchannels
