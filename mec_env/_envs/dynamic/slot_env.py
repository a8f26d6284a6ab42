"""The dynamic environment for many agents: all who are asked in a slot answer at once."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mec_env._compiling import Array, entry, kernel
from mec_env._cost_model.admission import admit
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, new_plan, plan_at
from mec_env._dynamic.slots import answer, ask_next, is_asked
from mec_env._dynamic.world import WAIT, World, world_at
from mec_env._envs.dynamic.batch import DynamicBatch, score_step
from mec_env._envs.dynamic.candidates import COLUMNS, ROW, Offers, new_offers, offer, offers_at
from mec_env._envs.dynamic.env import DynamicEnv
from mec_env._envs.shared.batch import STEP, Scores, score_nothing
from mec_env._model.sampling import Periods, Recipe, network_at


class SlotBatch(DynamicBatch):
    """A batch of one, whose action and observation have a row for each user."""

    def __init__(self, count: int, **settings: Any) -> None:
        super().__init__(count, **settings)
        users = self.scenario.num_users
        self.action_shape = (users,)
        discrete = spaces.MultiDiscrete([self.choices] * users)
        self._take_actions(discrete, self.continuous is not None, self.power)
        self.offers = new_offers(self.scenario.shape, self.choices - 2, users)
        self._admission = (np.zeros(users, np.int64), new_plan(self.scenario.shape))

    def _advance(self, commands: Array, actions: Array) -> Array:
        self._start(commands)
        rows = np.zeros((1, self.scenario.num_users, self.choices * len(COLUMNS)), np.float32)
        state = (self._recipe, self.periods, self.plans, self.worlds, self.offers, self.worth)
        outputs = (self.scores, rows[0].view(ROW))
        _advance(*state, commands[0] == STEP, actions[0], self._admission, *outputs)
        return rows

    def asked(self) -> Array:
        """(users,) bool."""
        devices = self.worlds.devices[0]
        return (devices["waiting"] > 0) & (devices["sending"] == NOBODY)

    def choosers(self) -> Array:
        return np.where(self.asked(), np.arange(self.scenario.num_users), NOBODY)[None]

    def action_masks(self) -> Array:
        masks = super().action_masks()
        masks[:, 0] = self.asked()
        return masks


class SlotEnv(DynamicEnv):
    """What the PettingZoo environment steps."""

    _batch_type = SlotBatch
    _batch: SlotBatch


@entry
def _advance(
    recipe: Recipe,
    periods: Periods,
    plans: Plan,
    worlds: World,
    offers: Offers,
    worths: Array,
    steps: bool,
    actions: Array,
    admission: tuple[Array, Plan],
    scores: Scores,
    rows: Array,
) -> None:
    network, plan, world = network_at(periods, 0), plan_at(plans, 0), world_at(worlds, 0)
    users, (wanted, admitted) = len(world.devices), admission
    score_nothing(scores, 0)
    if steps:
        for user in range(users):
            wanted[user] = max(offers.links[user, actions[user]], LOCAL)
        _admit_to_seats_left(network, world, wanted, admitted)
        for user in range(users):
            if is_asked(world.devices[user]) and offers.links[user, actions[user]] != WAIT:
                answer(network, plan, world, user, admitted.link[user])
        world.clock[0].user = users
    ask_next(recipe, network, plan, world)
    if steps:
        score_step(network, world, worths, scores, 0)
    for user in range(users):
        asked = user if is_asked(world.devices[user]) else NOBODY
        offer(network, plan, world, asked, False, offers_at(offers, user), rows[user])


@kernel
def _admit_to_seats_left(network: Network, world: World, wanted: Array, admitted: Plan) -> None:
    for server in range(len(network.servers)):
        network.servers[server].quota -= world.hosts[server].held
    admit(network, wanted, admitted)
    for server in range(len(network.servers)):
        network.servers[server].quota += world.hosts[server].held
