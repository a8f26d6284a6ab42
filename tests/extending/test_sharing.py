"""Several extensions in one world, and one extension under several policies."""

import copy

import numpy as np
import pytest

from baselines.benchmark import compare
from mec_env import Decision, DynamicEnv, Extension, Scenario, SlotsEnv, Terms
from mec_env.extensions import Drones, Outages, WirelessPower
from tests.helpers.results import overheads

SMALL = {"scenario": "small", "duration_s": 4, "arrival_rate_hz": 10}
SLOW_HZ = [1e9, 2e9, 3e9]


class Sets(Extension):
    """It sets some fields in `reset`, or in every `update` from a time on."""

    def __init__(self, from_s=None, **values):
        self.from_s = from_s
        self.values = values

    def reset(self, world):
        if self.from_s is None:
            world.set(**self.values)

    def update(self, world):
        if self.from_s is not None and world.state.time_s >= self.from_s:
            world.set(**self.values)


class Cools(Extension):
    """In every slot, servers lose a hundredth of the speed that they have."""

    def update(self, world):
        world.set(server_hz=0.99 * world.state.hosts.hz)


class Nothing(Extension):
    """Holds a place in the list, on which the next extension's random numbers depend."""


def in_each_slot(read, *extensions, **settings):
    env = DynamicEnv(extensions=extensions, **SMALL, **settings)
    env.reset(seed=0)
    seen = {}
    while env.user >= 0:
        seen[env.time_s] = read(env.state)
        env.step(Decision(0))
    return np.array(list(seen.values()))


def speeds(*extensions):
    return in_each_slot(lambda state: state.hosts.hz, *extensions)


@pytest.mark.parametrize("from_s", [None, 0, 1])
@pytest.mark.parametrize("order", [1, -1])
def test_outages_that_never_strike_change_nothing(from_s, order):
    def score(*extensions):
        dynamic = {"duration_s": 3, "extensions": extensions}
        return overheads(compare("priced", "small", dynamic=dynamic, instances=2))

    slow = Sets(from_s, server_hz=2e8)
    assert score(*[slow, Outages(up_s=1e12)][::order]) == score(slow) != score()


@pytest.mark.parametrize(
    "other",
    [Sets(server_hz=SLOW_HZ), Sets(0, server_hz=SLOW_HZ), Sets(2, server_hz=SLOW_HZ), Cools()],
)
def test_outages_stop_servers_at_whatever_speed_they_have(other):
    is_up = speeds(Nothing(), Outages(0.5, 0.5)) > 0
    assert 0.3 < is_up.mean() < 0.7
    np.testing.assert_array_equal(speeds(other, Outages(0.5, 0.5)), speeds(other) * is_up)


def test_a_server_is_up_only_if_two_kinds_of_outage_both_let_it():
    first = speeds(Outages(0.5, 0.5))
    second = speeds(Nothing(), Outages(0.7, 0.3))
    both = speeds(Outages(0.5, 0.5), Outages(0.7, 0.3))
    np.testing.assert_array_equal(both, np.minimum(first, second))


def test_an_extension_that_only_reads_sees_the_outages_of_the_last_slot():
    class Counts(Extension):
        down = 0

        def update(self, world):
            self.down += (world.state.hosts.hz == 0).sum()

        def report(self, world):
            return {"down": self.down}

    dynamic = {"duration_s": 3, "extensions": [Counts(), Outages(0.5, 0.5)]}
    results = compare("local", "small", dynamic=dynamic, instances=1)
    assert results.summary()["local"]["extension_down"] > 20


def test_wireless_power_adds_to_what_another_extension_lets_users_harvest():
    def harvest(*extensions):
        return in_each_slot(lambda state: state.users.harvest_w, *extensions, battery_j=1)

    sun, radio = Sets(0, harvest_w=0.25), WirelessPower(power_w=1e7)
    np.testing.assert_allclose(harvest(sun, radio), 0.25 + harvest(radio))


@pytest.mark.parametrize(
    ("field", "values"),
    [
        ("server_hz", (1e9, 2e9)),
        ("quota", (1, 3)),
        ("server_x_m", (1, 2)),
        ("server_height_m", (1, 2)),
        ("local_hz", (1e8, 2e8)),
        ("harvest_w", (1, 2)),
        ("gain_factor", (0.5, 2)),
        ("rate_bps", (1e6, 2e6)),
    ],
)
@pytest.mark.parametrize("times_s", [(None, None), (0, 0), (1, None)])
def test_two_that_set_one_field_draw_one_warning(field, values, times_s):
    pair = [Sets(from_s, **{field: value}) for from_s, value in zip(times_s, values, strict=True)]
    with pytest.warns(UserWarning, match=f"Sets and Sets both set {field}") as caught:
        in_each_slot(lambda state: 0, *pair, interference=False)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("extensions", "words"),
    [
        ([Outages(0.5, 0.5), Sets(0, server_hz=1e9)], "Sets replaces what Outages has set"),
        ([Outages(0.5, 0.5), Cools()], "Cools replaces what Outages has set"),
        ([Sets(server_hz=1e9), Sets(0, server_hz=4e9)], "both set server_hz"),
        ([Drones(), Sets(server_x_m=5)], "Drones replaces what Sets has set"),
    ],
)
def test_a_lost_effect_is_named(extensions, words):
    with pytest.warns(UserWarning, match=words):
        speeds(*extensions)


def test_extensions_that_keep_out_of_each_others_way_draw_no_warning():
    class OneServer(Extension):
        def __init__(self, server):
            self.server = server

        def update(self, world):
            hz = world.state.hosts.hz.copy()
            hz[self.server] = world.rng.uniform(1e9, 2e9)
            world.set(server_hz=hz)

    assert (speeds(OneServer(0), OneServer(1))[:, :2] < 2e9).all()
    east_m = in_each_slot(lambda state: state.hosts.x_m, Sets(server_x_m=5), Drones())
    assert (east_m[0] == 5).all() and (east_m[-1] > 5).all()


def test_only_what_the_state_shows_can_be_set_for_one_slot():
    with pytest.raises(ValueError, match="lasting=False is for fields that the state shows"):
        speeds(Sets(gain_factor=2, lasting=False))


class Lottery(Extension):
    """It draws in every method, and reports the sums of what `update` and `terms` drew."""

    rules = ("still", "restless")

    def __init__(self, keeps_generator):
        self.keeps_generator = keeps_generator

    def reset(self, world):
        self.generator = world.rng if self.keeps_generator else None
        self.drawn = {"update": {}, "terms": {}}

    def number(self, world):
        return (self.generator or world.rng).random()

    def update(self, world):
        if not world.is_overtime:
            self.drawn["update"][world.state.time_s] = self.number(world)

    def terms(self, world):
        cost = self.number(world)
        if not world.is_overtime:
            self.drawn["terms"].setdefault(world.state.time_s, cost)
        return Terms(cost=cost)

    def still(self, world):
        return None

    def restless(self, world):
        self.number(world)

    def report(self, world):
        every = [number for drawn in self.drawn.values() for number in drawn.values()]
        assert len(set(every)) == len(every)
        return {name: sum(drawn.values()) for name, drawn in self.drawn.items()}


@pytest.mark.parametrize("keeps_generator", [False, True])
def test_every_policy_meets_the_same_draws(keeps_generator):
    dynamic = {"duration_s": 2, "arrival_rate_hz": 8, "send_queue": True}
    dynamic["extensions"] = [Lottery(keeps_generator)]
    policies = ["local", "priced", "priced:act=restless", "jcorams"]
    results = compare(policies, "small", dynamic=dynamic, instances=2)
    for key in ("extension_update", "extension_terms"):
        sums = np.array([results.policies[name][key] for name in policies])
        assert (sums == sums[0]).all() and sums[0, 0] != sums[0, 1]

    env = SlotsEnv(scenario="small", **dynamic)
    info = env.reset(seed=results.instance_seeds[0])[1]
    while not info:
        info = env.step(Decision(0))[4]
    assert info["update"] == results.policies["local"]["extension_update"][0]


def test_the_draws_of_update_are_those_of_an_extension_that_draws_nowhere_else():
    class Fee(Outages):
        def terms(self, world):
            return Terms(cost=world.rng.random())

    np.testing.assert_array_equal(speeds(Fee(0.5, 0.5)), speeds(Outages(0.5, 0.5)))


def test_a_scenarios_extension_cannot_be_changed():
    scenario = Scenario.load("small", dynamics={"extensions": [Drones(), Sets(quota=[1, 2, 3])]})
    extensions = scenario.dynamics["extensions"]
    drones, _ = extensions
    for shown in (drones, extensions[0], extensions[:1][0], (extensions + ())[0]):  # noqa: RUF005
        with pytest.raises(TypeError, match="a Scenario is frozen, and so are its extensions"):
            shown.weight = 0
    extensions[1].values["quota"][0] = 9
    assert extensions[1].values == {"quota": [1, 2, 3]}

    free = copy.copy(drones)
    free.weight = 0
    assert Scenario(dynamics={"extensions": [free]}).dynamics["extensions"][0].weight == 0
    assert extensions[0].weight == 1e-3
