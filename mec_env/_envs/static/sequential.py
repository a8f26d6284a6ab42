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
from mec_env._envs.shared.single import TurnTakingEnv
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
from mec_env._model.sampling import Periods, Recipe, draw_period, network_at
from mec_env._model.scenario import ScenarioLike


class SequentialEnv(TurnTakingEnv):
    """The decision of `MEC-HetNet-v0`, built user by user. This is the one to learn on.

    Users choose in falling order of local overhead, then of best gain.

    ## Action
    `Discrete(1 + candidates)`. 0 computes locally, and k takes the user's k-th best open link by
    present SINR. A link is open if it is free, its server is under quota and its gain is not 0.
    `action_masks()` is False for ranks that do not exist. Choosing one means local, so algorithms
    without masks work too. `env.unwrapped.user` is who chooses, and `env.unwrapped.links[a]` the
    link that action `a` stands for.

    With `continuous=True` it is a box from -1 to 1 with a score for each of these actions, and the
    highest among those that exist is taken. `power=True` adds the user's power level, as in
    `MEC-HetNet-v0`.

    ## Observation
    A flat float32 box within -10 and 10, to reshape to (1 + candidates, 10): a row for each
    action. Its size does not depend on the network's. Overheads are in units of the users' mean
    local overhead, and SINRs are at full power. A later user's *favourite* is its best open link.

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
    The change in `MEC-HetNet-v0`'s reward, times the number of users. Train with `gamma=1`.

    ## Episode
    One instance: it terminates when every user has chosen. `reset(seed=k)` starts on
    `scenario.sample(seed=k)`, and `reset(options={"instance": x})` on `x`.
    `env.unwrapped.instance` is the instance.

    ## Info
    Empty until the last step. Then it has the keys of `MEC-HetNet-v0`, and `action`:
    `evaluate(instance, info["action"]).overhead` is `info["overhead"]`. With `power=True`, give
    `evaluate` the caps in `info["max_power_w"]` too.

    ## Arguments
    - `scenario`, any `Scenario` field, `instances`, `full_info` and `render_mode`, as for
      `MEC-HetNet-v0`.
    - `candidates`: how many links a user is offered; 8 by default, and `None` for all.
    """

    _batch: "SequentialBatch"

    def __init__(
        self, render_mode: str | None = None, *, full_info: bool = False, **settings: Any
    ) -> None:
        super().__init__(SequentialBatch(1, **settings), render_mode, full_info)


class SequentialBatch(StaticBatch):
    env_id = "MEC-HetNet-Sequential-v0"
    ends_when_scored = reports_action = True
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
        self._take_actions(spaces.Discrete(self.choices), continuous, power)
        self.observation_space = box(self.choices * len(FEATURES))

    @property
    def interface(self) -> dict[str, Any]:
        return {"candidates": self.choices - 1} | super().interface

    def _advance(self, commands: Array, actions: Array) -> Array:
        rows = np.zeros((self.count, self.choices * len(FEATURES)), np.float32)
        state = (self.recipe, self.periods, self.plans, self.turns)
        outputs = (self.scores, rows.view(ROW))
        run_split(_advance, self.count, self.threads, *state, commands, actions, *outputs)
        if self.power:
            begun = (commands == DRAW) | (commands == RESTART)
            self.max_power_w[begun] = self.periods.users["max_power_w"][begun]
        return rows

    def choosers(self) -> Array:
        order, turn = self.turns.order, self.turns.turn[:, 0]
        last = order.shape[1] - 1
        return np.where(turn > last, NOBODY, order[np.arange(self.count), np.minimum(turn, last)])

    def links(self) -> Array:
        return self.turns.links.copy()

    def action_masks(self) -> Array:
        masks = self.turns.links != LOCAL
        masks[:, 0] = True
        return masks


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
