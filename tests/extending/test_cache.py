"""`ServiceCache`, against sums by hand and Che's approximation."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq

import baselines
from baselines.benchmark import compare
from mec_env import WAIT, Decision, DynamicEnv, Extension, Scenario
from mec_env.extensions import FixedRate, ServiceCache
from mec_env.extensions.cache import CachePhysics
from tests.helpers.paths import INPUTS
from tests.helpers.twists import own_copy

ONE_SERVER = {"num_users": 1, "num_servers": 1, "interference": False}
ZIPF = np.arange(1, 21) ** -0.8


def services(weights, input_bits=1e6, cycles=4e8):
    sizes = {"input_bits": [input_bits] * len(weights), "cycles": [cycles] * len(weights)}
    return sizes | {"label": [f"s{k:02}" for k in range(len(weights))], "weight": list(weights)}


def offloaded(env):
    env.reset(seed=0)
    info = {}
    while not info:
        info = env.step(Decision(1))[4]
    return info


def replay(labels, arrival_s, **fields):
    tasks = {"label": list(labels), "arrival_s": arrival_s, "user": [0] * len(labels)}
    tasks |= {"input_bits": [1e6] * len(labels), "cycles": [4e8] * len(labels)}
    chosen = [ServiceCache(1, 1.5, **fields), FixedRate(1e7)]
    return DynamicEnv(tasks=tasks, extensions=chosen, cloud_hz=4e9, **ONE_SERVER)


def test_lru_agrees_with_ches_approximation():
    shares = ZIPF / ZIPF.sum()
    window = brentq(lambda t: (1 - np.exp(-shares * t)).sum() - 5, 1, 100)
    che = shares @ (1 - np.exp(-shares * window))
    chosen = [ServiceCache(5, 1e-12, rule="lru"), FixedRate(1e8)]
    fields = {"tasks": services(ZIPF, cycles=1e6), "arrival_rate_hz": 8, "duration_s": 500}
    info = offloaded(DynamicEnv(extensions=chosen, **ONE_SERVER | fields))
    assert info["hit_rate"] == pytest.approx(che, abs=0.025)
    assert shares[:5].sum() > che + 0.1 > 5 / 20 + 0.2  # The most popular, and a random five.


def test_a_hit_is_free_a_miss_is_fetched_and_a_service_takes_time_to_load():
    env = replay("aabbbb", [0, 3, 6, 7, 9, 12], rule="lru")
    info = offloaded(env)
    # b is placed in the slot after its first task, so it is there at 7.6 s.
    assert env.tasks["latency_s"][1:] == pytest.approx([0.2, 1.7, 0.2 + 0.6, 0.2, 0.2])
    first_hit = env.tasks["latency_s"][0] < 1
    assert info["hit_rate"] == pytest.approx((3 + first_hit) / 6)


def test_a_miss_closes_a_server_until_the_service_is_there_but_never_the_cloud():
    env = replay("ab", [0, 3], rule="lru", miss="close")
    env.reset(seed=0)
    env.step(Decision(0))
    while env.state.terms.closed[0, 1]:
        assert set(env.state.routes().host) == {1} and not env.state.terms.closed[0, 0]
        env.step(Decision(WAIT))
    assert env.state.time_s == pytest.approx(4.5)


def test_an_agent_places_services_and_gains_nothing_by_swapping_them():
    def hit_rate(actions):
        chosen = [ServiceCache(1, 0.5), FixedRate(1e8)]
        tasks = services([1, 1e-9])
        env = DynamicEnv(extensions=chosen, tasks=tasks, duration_s=8, **ONE_SERVER)
        env = baselines.PlacedBy(env, baselines.from_rule(lambda state: Decision(1)))
        env.reset(seed=0)
        for action in actions * 200:
            seen, _, is_over, _, info = env.step([action])
            assert seen in env.observation_space
            if is_over:
                return info["hit_rate"]

    assert [hit_rate([0]), hit_rate([1]), hit_rate([1, 0])] == [1, 0, 0]


def test_the_first_rule_is_the_best():
    scenario = Scenario(tasks=services(ZIPF[:10], 3.36e6, 1e9))
    policies = {rule: f"priced:act={rule}" for rule in ServiceCache.rules}
    settings = {"extensions": [ServiceCache()], "duration_s": 5}
    results = compare(policies, scenario, dynamic=settings, instances=3, seed=123)
    best, *others = (results.policies[rule]["overhead"].mean() for rule in policies)
    assert best < 0.9 * min(others)


def test_popular_holds_the_most_wanted_and_a_picture_says_so():
    chosen = [ServiceCache(rule="popular")]
    env = DynamicEnv(scenario="small", tasks=services([1, 9, 1, 5]), extensions=chosen)
    env.reset(seed=0)
    own_copy(env).draw(axes := Figure().subplots())
    assert [text.get_text() for text in axes.texts] == ["s01 s03"] * 3


def test_a_rule_of_ones_own_needs_only_the_physics():
    class Unpopular(CachePhysics, Extension):
        rules = ("unpopular",)

        def unpopular(self, world):
            return self.highest(np.broadcast_to(-self.demand, self.ready_s.shape))

    cache = Unpopular(room=1, fetch_s=0.5, miss="fetch")
    env = DynamicEnv(extensions=[cache], tasks=services([1, 1e-9]), duration_s=8, **ONE_SERVER)
    env.reset(seed=0)
    assert env.state.terms.before_s[0].tolist() == [0, 0.5]
    with pytest.raises(ValueError, match="unknown extension 'CachePhysics'"):
        DynamicEnv(extensions="CachePhysics")


def test_spread_leaves_no_server_a_swap_that_lowers_its_objective():
    reaches = []

    class Noting(ServiceCache):
        def reach(self, world):
            reaches.append(super().reach(world))
            return reaches[-1]

    env = DynamicEnv(scenario="small", tasks=services(ZIPF[:4]), extensions=[Noting(room=1)])
    env.reset(seed=0)
    held = np.isfinite(own_copy(env).ready_s).argmax(axis=1)

    def objective(held):
        cover = 0.5 + reaches[0] @ np.eye(4)[held]
        return (ZIPF[:4] / cover).sum()

    assert len(set(held)) > 1
    for server, service in np.ndindex(3, 4):
        swapped = held.copy()
        swapped[server] = service
        assert objective(held) <= objective(swapped)


def test_tasks_need_labels_and_bad_options_are_named():
    with pytest.raises(ValueError, match=r"ServiceCache.*a label names a task's service"):
        DynamicEnv(extensions=[ServiceCache()]).reset(seed=0)
    for option, bad in {"room": 0, "fetch_s": -1, "miss": "drop", "rule": "fifo"}.items():
        with pytest.raises(ValueError, match=option):
            Scenario(dynamics={"extensions": [{"name": "ServiceCache", option: bad}]})


def test_numbered_services_keep_their_order_as_text_and_a_cache_says_so():
    path = INPUTS / "numbered_services.csv"
    env = DynamicEnv(tasks=path, extensions=[ServiceCache(room=1)], **ONE_SERVER)
    with pytest.warns(UserWarning, match="action 2 is the service '10', not '2'; state.labels"):
        env.reset(seed=0)
    assert env.state.labels[:5] == ("0", "1", "10", "11", "2")
    DynamicEnv(tasks=path, **ONE_SERVER).reset(seed=0)  # Without a cache, no warning.


@pytest.mark.parametrize("labels", [("1", "2", "9"), ("02", "09", "10"), ("10", "2", "maps")])
def test_labels_in_the_expected_order_draw_no_warning(labels):
    tasks = services([1, 1, 1]) | {"label": labels}
    env = DynamicEnv(tasks=tasks, extensions=[ServiceCache()], **ONE_SERVER)
    env.reset(seed=0)
    assert env.state.labels == labels
