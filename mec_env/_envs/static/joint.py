"""`MEC-HetNet-v0`: everyone chooses at once."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mec_env._checks import flag
from mec_env._compiling import Array, entry
from mec_env._cost_model.network import Plan, plan_at
from mec_env._cost_model.overhead import carry_out, fall_back
from mec_env._envs.shared.batch import DRAW, STEP, Scores, score_nothing
from mec_env._envs.shared.bounds import box
from mec_env._envs.shared.threads import run_split
from mec_env._envs.static.batch import StaticBatch
from mec_env._envs.static.joint_observation import observe, sizes
from mec_env._envs.static.rewards import saved_share, score_period
from mec_env._envs.static.single import StaticEnv
from mec_env._model.sampling import Periods, Recipe, draw_period, network_at
from mec_env._model.scenario import ScenarioLike


class JointBatch(StaticBatch):
    """A step decides and scores one period, and then draws the next."""

    env_id = "MEC-HetNet-v0"
    ends_when_scored = False

    def __init__(
        self,
        count: int,
        scenario: ScenarioLike = "default",
        fallback: bool = False,
        continuous: bool = False,
        power: bool = False,
        **fields: Any,
    ) -> None:
        super().__init__(count, scenario, **fields)
        users, servers, subchannels = self.scenario.shape
        self.fallback = flag("fallback", fallback)
        self.sizes = sizes(self.scenario.shape)
        self.action_shape = (users,)
        self.choices = 1 + servers * subchannels
        self._set_action_space(spaces.MultiDiscrete([self.choices] * users), continuous, power)
        self.reports_action = self.continuous is not None
        self.observation_space = spaces.Dict({key: box(size) for key, size in self.sizes.items()})

    @property
    def interface(self) -> dict[str, Any]:
        return {"fallback": self.fallback} | super().interface

    def _advance(self, commands: Array, actions: Array) -> dict[str, Array]:
        parts = {key: np.empty((self.count, size), np.float32) for key, size in self.sizes.items()}
        state = (self.recipe, self.periods, self.plans, self.fallback)
        outputs = (self.scores, tuple(parts.values()))
        run_split(_advance, self.count, self.threads, *state, commands, actions, *outputs)
        if self.power:  # No cap outlasts a step.
            self.max_power_w[:] = self.periods.users["max_power_w"]
        return parts


class JointEnv(StaticEnv[JointBatch, dict[str, Array]]):
    """The paper's problem as stated: a step is one period, and the action is everyone's choice.

    Its id is `MEC-HetNet-v0`. Below, N is the number of users, M of servers and S of subchannels.

    ## Action
    The space is `MultiDiscrete([1 + M * S] * N)`. For each user, 0 computes locally and
    `1 + server * S + subchannel` asks for that link. Every action in the space is legal: the
    highest gain wins a contested link or a place in a full server, and the others compute locally.
    Power and CPU follow from the links. An action outside the space raises `ValueError`.

    With `continuous=True` it is a flat box from -1 to 1, to reshape to (N, 1 + M * S): a score for
    each of a user's choices. The highest is taken, and the first wins a tie. Values outside the box
    are clipped. With `power=True` too, each row ends with a level that caps the user's power: 1 is
    its maximum and -1 is 30 dB less, evenly in decibels, but never below `min_power_w`. The paper's
    rule then works under the cap.

    ## Observation
    The space is a `Dict` of flat float32 boxes, within -10 and 10.

    | Key | Reshape to | Holds |
    | --- | --- | --- |
    | `channels` | (N, M, S) | log10(SNR at full power) / 4, so 1 is 40 dB |
    | `tasks` | (N, 5) | log10 of `input_bits` / 3.36e6, `cycles` / 1e9 and `local_hz` / 1e9; |
    | | | `time_weight`; log10(`max_power_w` / 0.1) |
    | `servers` | (M, 2) | log10 of `server_hz` / 4e9 and `quota` / 4 |

    ## Reward
    The reward is the share of the all-local overhead that was saved, from -1 to 1. Over the users'
    overheads, that is `sum(max(local - paid, -local)) / sum(local)`. As a result, report
    `info["overhead"]`, which counts every loss in full.

    ## Episode
    Servers are placed at reset. Users, tasks and channels are drawn anew at each step, and the
    episode is truncated after 100. Actions do not affect later periods, so this is a contextual
    bandit: train with `gamma=0`.

    `reset(seed=k)` starts on `scenario.sample(seed=k)`, and `reset(options={"instance": x})` on
    `x`, whose servers then stay. `env.unwrapped.instance` is the period to be decided.

    ## Info
    `overhead`, `local_overhead`, `latency_s` and `energy_j` are sums over the users. `offloaded`
    counts users who got a link, and `rejected` those who asked for one and computed locally.
    With `continuous=True` there is the `action` as carried out, and with `power=True` the caps, as
    `max_power_w`. `evaluate` takes both.

    Args:
        render_mode: "rgb_array", "human" or "ansi".
        full_info: Whether `info` has the same keys at every step and at reset, as Minari needs.
            They are zero where nothing was scored.
        **settings: Any field of `Scenario`, which overrides the scenario's, and these:

            - `scenario` is a preset's name, a `Scenario`, a mapping, or a TOML or JSON path.
            - `instances` takes the place of a scenario. It is a list of instances of one shape, or
              the path of a file or folder of them. Each period is then one of them, drawn at
              random with its own servers.
            - `fallback=True` sends local the user who loses most by offloading, until nobody
              loses, before a period is scored.
            - `continuous` and `power` choose the action, as above.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("mec_env:MEC-HetNet-v0", scenario="small", num_users=3)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step([0, 1, 1])
        >>> info["offloaded"], info["rejected"]  # Two users asked for link 1.
        (1, 1)
    """

    _batch_type = JointBatch


@entry
def _advance(
    start: int,
    stop: int,
    recipe: Recipe,
    periods: Periods,
    plans: Plan,
    fallback: bool,
    commands: Array,
    actions: Array,
    scores: Scores,
    parts: tuple[Array, ...],
) -> None:
    channels, servers, tasks = parts
    for i in range(start, stop):
        score_nothing(scores, i)
        if commands[i] == STEP:
            network = network_at(periods, i)
            plan = plan_at(plans, i)
            carry_out(network, actions[i], plan)
            if fallback:
                fall_back(network, plan)
            score_period(network, plan, actions[i], scores, i)
            scores.reward[i] = saved_share(network, plan)
        if commands[i] == STEP or commands[i] == DRAW:
            with_new_servers = commands[i] == DRAW
            draw_period(recipe, periods, i, with_new_servers)
        observe(network_at(periods, i), channels[i], servers[i], tasks[i])
