import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from hypothesis import given, settings

import baselines
from baselines._policies.rl.batch import OptionBatch
from baselines._policies.rl.options import Options
from baselines._policies.rl.policy import WEIGHTS
from baselines.benchmark import compare
from baselines.training import RoundsNetwork
from mec_env import Instance, Scenario, evaluate
from mec_env._model.presets import PRESETS
from tests.helpers.instances import instances
from tests.helpers.paths import TESTS
from tests.helpers.rounds_reference import inputs_of

STORED = TESTS / "stored" / "v2" / "droo"
RL = baselines.make("rl")


def mean_overheads(policies, scenario, count):
    summary = compare(policies, scenario, instances=count, seed=7, progress=False).summary()
    return [row["mean_overhead"] for row in summary.values()]


def test_rl_is_far_below_jcorams():
    ours, theirs = mean_overheads(["rl", "jcorams"], "default", 1000)
    assert ours < 0.775 * theirs


@pytest.mark.parametrize("preset", PRESETS)
def test_rl_beats_greedy(preset):
    ours, theirs = mean_overheads(["rl", "greedy"], preset, 2 if preset == "large" else 50)
    assert ours < theirs


@settings(max_examples=100)
@given(instances(users=20, servers=6, subchannels=5))
def test_everyone_is_admitted_and_nobody_loses(instance):
    action = RL.decide(instance)
    outcome = evaluate(instance, action)
    assert outcome.action.tolist() == action.tolist()
    assert (outcome.user_overhead <= instance.local_overhead).all()


@pytest.mark.filterwarnings("ignore:gain is above 1")
@pytest.mark.parametrize("scale", [0, 1e-30, 1e30])
def test_gains_beyond_float32_leave_the_logits_finite(scale):
    instance = Instance(gain=scale * Scenario().sample(0).gain)
    assert np.isfinite(RL.choices(instance)[0]).all()
    assert evaluate(instance, RL.decide(instance)).overhead <= instance.local_overhead.sum() + 1e-9


def test_a_decision_depends_on_no_other_decision_thread_or_copy():
    drawn = [Scenario.load("mixed", num_users=7 + seed % 2).sample(seed) for seed in range(40)]
    actions = [RL.decide(one).tolist() for one in drawn]
    with ThreadPoolExecutor(3) as pool:
        again = pool.map(pickle.loads(pickle.dumps(RL)).decide, drawn[::-1])
    assert [action.tolist() for action in again][::-1] == actions


def test_memory_grows_no_faster_than_the_gains():
    def bytes_a_gain(users):
        instance = Scenario(num_users=users, num_servers=users // 4).sample(0)
        tracemalloc.start()
        RL.decide(instance)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / instance.gain.size

    assert 4 < bytes_a_gain(404) < bytes_a_gain(44)


@pytest.mark.slow
def test_rl_and_a_saved_droo_run_need_no_torch():
    code = f"""
import sys
sys.modules["torch"] = None
from baselines.benchmark import compare
print(*compare(None, "small", instances=1).policies)
print(*compare({{"saved": {str(STORED)!r}}}, "small", instances=1).policies)
"""
    names = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "rl" in names and "saved" in names and "learned" not in names


@pytest.mark.parametrize("preset", ["default", "paper", "small", "mixed"])
def test_the_compiled_pass_agrees_with_the_torch_network(preset):
    drawn = [Scenario.load(preset).sample(seed) for seed in range(20)]
    with torch.no_grad():
        choices = RoundsNetwork.load(WEIGHTS)(drawn)
    gaps = []
    for instance, log_chance, action in zip(drawn, choices.log_chance, choices.action, strict=True):
        logit, compiled_action = RL.choices(instance)
        gap = (torch.tensor(logit).softmax(1) - log_chance.exp()).abs().max()
        gaps.append(float(gap) if (compiled_action == action.numpy()).all() else 1.0)
    # The rounds can blow up a rounding error where an instance is about to tip another way.
    assert np.median(gaps) < 1e-3 and np.mean(np.array(gaps) < 0.05) >= 0.9


@pytest.mark.parametrize("interference", [True, False])
@pytest.mark.parametrize("width", [6, 4])
def test_a_rounds_inputs_and_their_gradient_are_those_of_the_formulas(interference, width):
    scenario = Scenario.load("mixed", num_users=9, num_servers=4, num_subchannels=3, quota=2)
    instance = scenario.replace(area_m=200, min_distance_m=20, interference=interference).sample(1)
    generator, batch = torch.Generator().manual_seed(0), OptionBatch([instance], 6)
    state = batch.narrow(0.5 * torch.randn(1, 8, 6 * 9, generator=generator), width)
    ours = batch.inputs(state.requires_grad_())[0]
    theirs = inputs_of(
        instance, Options._make(part[0] for part in batch._options), state[0].double()
    )
    np.testing.assert_allclose(ours.detach(), theirs.detach(), atol=2e-4)
    for row, weights in enumerate(torch.randn(ours.shape, generator=generator)):
        if row:  # The first is constant.
            found, expected = (
                torch.autograd.grad(each[row] @ weights.to(each), state, retain_graph=True)[0]
                for each in (ours, theirs)
            )
            np.testing.assert_allclose(found, expected, atol=2e-3, rtol=1e-3, err_msg=f"row {row}")


def test_narrowing_keeps_each_users_best_options():
    batch = OptionBatch([Scenario(num_users=5).sample(0)], 12)
    state = torch.randn(1, 8, 12 * 5, generator=torch.Generator().manual_seed(0))
    best = state[0, 0].view(12, 5).topk(3, dim=0).indices.sort(0).values
    actions = batch.actions().view(12, 5).gather(0, best)
    assert batch.narrow(state, 3)[0, 7].view(3, 5).equal(state[0, 7].view(12, 5).gather(0, best))
    assert batch.actions().view(3, 5).equal(actions)


def test_stored_weights_score_as_they_did():
    assert mean_overheads([STORED], "small", 3) == pytest.approx([6.694659615574857], rel=1e-6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"start": None}, "'start' is missing"),
        ({"start": np.zeros((8, 2))}, "start has shape"),
        ({"start": np.full((8, 5), np.nan)}, "start takes a finite number"),
        ({"widths": np.array([4, 0])}, "widths takes a whole number"),
        ({"hidden": np.zeros((2, 6, 25))}, "multiple of 4"),
        ({"format": "mec-hetnet-weights"}, "not a mec-hetnet rl-weights file"),
        ({"format_version": 2}, "upgrade mec-hetnet"),
    ],
)
def test_weights_that_do_not_fit_are_refused(change, words, tmp_path):
    with np.load(STORED / "weights.npz") as stored:
        arrays = {key: value for key, value in {**stored, **change}.items() if value is not None}
    np.savez(tmp_path / "weights.npz", **arrays)
    with pytest.raises(ValueError, match=words):
        baselines.make("rl", weights=tmp_path / "weights.npz")
