"""A Stable-Baselines3 policy whose users anticipate each other: `RoundsNetwork`, with a critic."""

from typing import Any, Self

from gymnasium import spaces
from stable_baselines3.common.policies import MultiInputActorCriticPolicy
from torch import Tensor, nn

from baselines._policies.rl.choices import Choices
from baselines._policies.rl.forecast import Feature
from baselines._policies.rl.network import RoundsNetwork
from baselines._policies.rl.options import listed_width
from mec_env import Scenario
from mec_env._internal.environments import SERVER_SIZE, instance_of, scenario_of_shape
from mec_env._internal.support import COUNT, ScenarioLike, number


class RoundsPolicy(MultiInputActorCriticPolicy):
    """For PPO on `MEC-HetNet-v0`, unwrapped or with wrappers that leave its observation alone.

    Its `policy_kwargs` are `rounds`, `hidden` units, the `width` in links that a user considers,
    and `scenario`. That supplies what the observation lacks, such as the bandwidth and whether
    cells interfere; by default, the paper's values. Saved models name this class by its module.
    """

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Space,
        *arguments: Any,
        scenario: ScenarioLike | None = None,
        rounds: int = 6,
        hidden: int = 16,
        width: int = 8,
        **options: Any,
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
        super().__init__(observation_space, action_space, *arguments, **options)

    def _build(self, lr_schedule: Any) -> None:
        # No round drops an option: PPO must find a stored action again after an update.
        width = listed_width(self._scenario.shape, self._sizes["width"])
        self.actor = RoundsNetwork([width] * self._sizes["rounds"], self._sizes["hidden"])
        self.critic = nn.Sequential(nn.Linear(len(Feature), 16), nn.ReLU(), nn.Linear(16, 1))
        options = self.optimizer_kwargs | {"lr": lr_schedule(1)}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self._sizes | {"scenario": self._scenario}

    def to(self, *arguments: Any, **options: Any) -> Self:
        """Stay on the CPU, where the network's compiled parts are, whatever PPO's device."""
        return self

    def _choices(self, obs: Any) -> Choices:
        rows = zip(*(part.cpu().numpy() for part in obs.values()), strict=True)
        try:
            instances = [
                instance_of(dict(zip(obs, row, strict=True)), self._scenario) for row in rows
            ]
        except ValueError as error:
            raise ValueError(
                f"RoundsPolicy needs the observation as it is, not normalised: {error}"
            ) from None
        return self.actor(instances)

    def _value(self, choices: Choices) -> Tensor:
        """The reward is a mean over users, so the value is a mean of what their options promise."""
        chance = choices.log_chance[..., 1:, None].detach().exp()
        return (chance * self.critic(choices.features)).sum(2).mean(1)

    def predict_values(self, obs: Any) -> Tensor:
        return self._value(self._choices(obs)).to(obs["tasks"].device)

    def forward(self, obs: Any, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        choices = self._choices(obs)
        chosen = choices.log_chance.argmax(2)[:, None] if deterministic else choices.sample(1)
        actions, log_prob = choices.actions(chosen)[:, 0], choices.log_prob(chosen)[:, 0]
        return actions, self._value(choices).to(obs["tasks"].device), log_prob

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        choices, device = self._choices(obs), actions.device
        log_prob = choices.log_prob_of(actions.cpu().long())
        return self._value(choices).to(device), log_prob.to(device), choices.entropy().to(device)

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self(observation, deterministic)[0]


def _shape_of(observation_space: Any, action_space: Any) -> tuple[int, int, int]:
    parts = getattr(observation_space, "spaces", {})
    if set(parts) != {"channels", "servers", "tasks"} or not isinstance(
        action_space, spaces.MultiDiscrete
    ):
        raise ValueError(
            "RoundsPolicy takes the spaces of MEC-HetNet-v0, "
            f"not {observation_space} and {action_space}"
        )
    users, servers = len(action_space.nvec), parts["servers"].shape[0] // SERVER_SIZE
    return users, servers, parts["channels"].shape[0] // (users * servers)
