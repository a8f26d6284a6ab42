"""`MEC-HetNet-Sequential-v0`: users choose one after another."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mec_env._checks import number
from mec_env._compiling import Array, entry
from mec_env._cost_model.network import LOCAL, NOBODY, Plan, plan_at
from mec_env._envs.shared.batch import (
    CANDIDATES,
    DRAW,
    HOLD,
    RESTART,
    STEP,
    Scores,
    score_nothing,
)
from mec_env._envs.shared.bounds import box
from mec_env._envs.shared.threads import run_split
from mec_env._envs.static.batch import StaticBatch
from mec_env._envs.static.rewards import saved_share, score_period
from mec_env._envs.static.sequential_steps import (
    FEATURES,
    ROW,
    Turns,
    begin,
    choose,
    describe,
    new_turns,
    turns_at,
)
from mec_env._envs.static.single import StaticEnv
from mec_env._model.sampling import Periods, Recipe, draw_period, network_at
from mec_env._model.scenario import ScenarioLike


class SequentialBatch(StaticBatch):
    """A step is one user's choice, and the last user's step scores the instance."""

    env_id = "MEC-HetNet-Sequential-v0"
    ends_when_scored = True
    reports_action = True
    action_shape = ()

    def __init__(
        self,
        count: int,
        scenario: ScenarioLike = "default",
        candidates: int | None = 8,
        continuous: bool = False,
        power: bool = False,
        **fields: Any,
    ) -> None:
        super().__init__(count, scenario, **fields)
        _, servers, subchannels = self.scenario.shape
        offered = servers * subchannels if candidates is None else candidates
        self.choices = 1 + number("candidates", offered, CANDIDATES)
        self.turns = new_turns(self.scenario.shape, self.choices - 1, count)
        self._set_action_space(spaces.Discrete(self.choices), continuous, power)
        self.observation_space = box(self.choices * len(FEATURES))

    @property
    def interface(self) -> dict[str, Any]:
        return {"candidates": self.choices - 1} | super().interface

    def _advance(self, commands: Array, actions: Array) -> Array:
        rows = np.zeros((self.count, self.choices * len(FEATURES)), np.float32)
        state = (self.recipe, self.periods, self.plans, self.turns)
        outputs = (self.scores, rows.view(ROW))
        run_split(_advance, self.count, self.threads, *state, commands, actions, *outputs)
        if self.power:  # A cap lasts until its episode ends.
            begun = (commands == DRAW) | (commands == RESTART)
            self.max_power_w[begun] = self.periods.users["max_power_w"][begun]
        return rows

    def choosers(self) -> Array:
        turn = self.turns.turn[:, 0]
        last_turn = self.scenario.num_users - 1
        users = self.turns.order[np.arange(self.count), np.minimum(turn, last_turn)]
        return np.where(turn > last_turn, NOBODY, users)

    def links(self) -> Array:
        """(envs, choices): the link that each action stands for, or LOCAL."""
        return self.turns.links.copy()

    def action_masks(self) -> Array:
        masks = self.turns.links != LOCAL
        masks[:, 0] = True
        return masks


class SequentialEnv(StaticEnv[SequentialBatch, Array]):
    """The decision of `MEC-HetNet-v0`, built user by user. This is the one to learn on.

    Its id is `MEC-HetNet-Sequential-v0`. Users choose in falling order of local overhead, and then
    of best gain.

    ## Action
    The space is `Discrete(1 + candidates)`. 0 computes locally, and k takes the user's k-th best
    open link by present SINR. A link is open if it is free, its server is under quota and its gain
    is not 0.

    `action_masks()` is False for ranks that do not exist. Choosing one means local, so algorithms
    without masks work too. `env.unwrapped.user` is who chooses, and `env.unwrapped.links[a]` the
    link that action `a` stands for.

    With `continuous=True` it is a box from -1 to 1 with a score for each of these actions, and the
    highest among those that exist is taken. `power=True` adds the user's power level, as in
    `MEC-HetNet-v0`.

    ## Observation
    The space is a flat float32 box within -10 and 10. Reshaped to (1 + candidates, 10), it has a
    row for each action. Its size does not depend on the network's. Overheads are in units of the
    users' mean local overhead, and SINRs are at full power. A later user's *favourite* is its best
    open link.

    | Column | Name | Holds |
    | --- | --- | --- |
    | 0 | link | 1 |
    | 1 | gain | the fall in total overhead, floored at minus the user's local overhead |
    | 2 | sinr | log10(1 + SINR) / 2, under the interference of those who have chosen |
    | 3 | snr | log10(1 + SNR) / 2 |
    | 4 | load | the server's users, over the most that it can take |
    | 5 | rival | log10(1 + the best SINR that a later user has on this link) / 2 |
    | 6 | demand | later users whose favourite is at this server, over the subchannel count |
    | 7 | harm | the rise in upload overhead on favourites in other cells, from this interference; |
    | | | each user's upload overhead counts up to its local overhead |
    | 8 | local | log10 of the user's local overhead |
    | 9 | progress | the share of users who have chosen |

    Row 0 has only `local` and `progress`. The row of a rank that does not exist is zero.

    ## Reward
    The reward is the change in `MEC-HetNet-v0`'s reward, times the number of users. Train with
    `gamma=1`.

    ## Episode
    An episode is one instance, and terminates when every user has chosen. `reset(seed=k)` starts on
    `scenario.sample(seed=k)`, and `reset(options={"instance": x})` on `x`.
    `env.unwrapped.instance` is the instance.

    ## Info
    `info` is empty until the last step. Then it has the keys of `MEC-HetNet-v0`, and `action`:
    `evaluate(instance, info["action"]).overhead` is `info["overhead"]`. With `power=True`, give
    `evaluate` the caps in `info["max_power_w"]` too.

    Args:
        render_mode: "rgb_array", "human" or "ansi".
        full_info: Whether `info` has the same keys at every step and at reset. They are zero until
            the last step.
        **settings: `scenario`, any field of `Scenario` and `instances`, as for `JointEnv`, and
            these:

            - `candidates` is how many links a user is offered: 8 by default, and None for all.
            - `continuous` and `power` choose the action, as above.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("mec_env:MEC-HetNet-Sequential-v0", scenario="small", num_users=3)
        >>> observation, info = env.reset(seed=0)
        >>> for turn in range(3):  # Each user takes its best open link.
        ...     observation, reward, terminated, truncated, info = env.step(1)
        >>> terminated, info["offloaded"]
        (True, 3)
    """

    _batch_type = SequentialBatch

    @property
    def user(self) -> int:
        """The user who chooses now, or -1 once the episode is over."""
        return self._started().choosers()[0].item()

    @property
    def links(self) -> Array:
        """The link that each action stands for, or 0. Its shape is (1 + candidates,)."""
        return self._started().links()[0]

    def action_masks(self) -> Array:
        """Say which actions exist, as (1 + candidates,) booleans. Local always does."""
        return self._batch.action_masks()[0]


@entry
def _advance(
    start: int,
    stop: int,
    recipe: Recipe,
    periods: Periods,
    plans: Plan,
    all_turns: Turns,
    commands: Array,
    actions: Array,
    scores: Scores,
    rows: Array,
) -> None:
    for i in range(start, stop):
        score_nothing(scores, i)
        if commands[i] == DRAW:
            draw_period(recipe, periods, i, True)
        network = network_at(periods, i)
        plan = plan_at(plans, i)
        turns = turns_at(all_turns, i)
        users = len(network.users)
        if commands[i] == STEP:
            before = saved_share(network, plan)
            choose(network, plan, turns, actions[i])
            scores.reward[i] = users * (saved_share(network, plan) - before)
            if turns.turn[0] == users:
                score_period(network, plan, plan.link, scores, i)
        elif commands[i] != HOLD:
            begin(network, plan, turns)
        describe(network, plan, turns, rows[i])
