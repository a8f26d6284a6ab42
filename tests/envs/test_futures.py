"""Copying one simulation into many futures."""

import numpy as np
import pytest

import baselines
from mec_env import Scenario
from mec_env._internal.environments import Candidates, Episodes, Futures


def played(batch, steps=10**6):
    choose = baselines.make("tuned").chooser(batch, range(batch.count))
    while steps and not batch.is_over():
        choose()
        batch.play(np.ones(batch.count, bool))
        steps -= 1
    return batch


def offered_load(batch):
    view = Candidates(batch, 1)
    view.read(batch)
    return view.estimates.gauge["offered_load"]


@pytest.mark.parametrize("task", ["rush", "harvest", "tiers"])
def test_copies_of_a_future_play_alike_and_futures_share_only_the_past(task):
    source = played(Episodes.begun(Scenario.load(task), [1, 2]), 60)
    before = source.sims.tasks.tobytes()
    until_s = source.sims.clock["now_s"][1] + 1
    futures = Futures(6, source.scenario)
    past = source.tasks(1)
    futures.branch(source, 1, 3, until_s, [0])
    ours = futures.state(False)[4]
    theirs = source.state(False)[1]
    np.testing.assert_equal(ours.gain, theirs.gain)
    np.testing.assert_equal(ours.hosts.work_cycles, theirs.hosts.work_cycles)
    tasks = [played(futures).tasks(i) for i in range(6)]
    for i, future in enumerate(tasks):
        np.testing.assert_equal(future, tasks[i - i % 3])
        np.testing.assert_equal(future["user"][: len(past["user"])], past["user"])
        assert until_s - 0.35 < future["arrival_s"].max() < until_s
    assert tasks[0]["user"].tolist() != tasks[3]["user"].tolist()
    assert source.sims.tasks.tobytes() == before


def test_a_rule_remembers_the_true_offered_load_in_every_future_each_time():
    source = Episodes.begun(Scenario.load("rush"), [3])
    futures = Futures(4, source.scenario)
    view = Candidates(futures, 1)
    loads = set()
    for _ in range(3):
        loads.add(load := offered_load(played(source, 50))[0])
        futures.branch(source, 0, 2, source.sims.clock["now_s"][0] + 1, [0])
        view.read(futures)
        assert view.estimates.gauge["offered_load"].tolist() == [load] * 4
        played(futures)
        view.read(futures)
    assert len(loads) == 3


def test_no_task_arrives_after_the_episodes_end():
    source = Episodes.begun(Scenario.load("steady", dynamics={"duration_s": 1}), [0])
    futures = Futures(1, source.scenario)
    futures.branch(source, 0, 1, 5.0, [0])
    assert 0.7 < played(futures).tasks(0)["arrival_s"].max() < 1


def test_the_future_of_a_trace_is_like_its_past_and_outlasts_duration_s():
    times = np.arange(0, 40, 0.2)
    trace = {"arrival_s": times, "user": [1] * 200, "input_bits": [1e5] * 200}
    trace["cycles"] = np.where(times < 36, 1e7, 9e7)
    source = played(Episodes.begun(Scenario.load("small", tasks=trace, dynamics={}), [0]), 170)
    futures = Futures(20, source.scenario)
    arrived = source.sims.clock["arrived"][0]
    futures.branch(source, 0, 1, source.sims.clock["now_s"][0] + 4, [0])
    drawn = np.hstack(
        [
            played(futures).sims.tasks[i, arrived:][: n - arrived]
            for i, n in enumerate(futures.sims.clock["tasks"])
        ]
    )
    assert set(drawn["user"]) == {1}
    assert set(drawn["cycles"]) == {1e7}
    assert len(drawn) / 20 / 4 == pytest.approx(5, rel=0.2)
