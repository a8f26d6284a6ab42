"""The frozen suites of instances."""

import numpy as np
import pytest

import baselines
from baselines.benchmark import load_suite
from mec_env import evaluate


@pytest.mark.parametrize(
    ("name", "size"), [("default", 100), ("small", 30), ("crowded", 30), ("mixed", 30)]
)
def test_every_stored_action_costs_what_the_suite_says(name, size):
    suite = load_suite(name)
    paid = [
        evaluate(*pair).overhead for pair in zip(suite.instances, suite.best_action, strict=True)
    ]
    assert len(paid) == size
    np.testing.assert_allclose(paid, suite.best_overhead, rtol=1e-9)
    assert (suite.bound <= suite.best_overhead).all()
    assert (suite.proved == (name == "small")).all()
    assert name != "default" or (suite.best_overhead / suite.bound - 1).mean() <= 0.03


@pytest.mark.slow
def test_a_stored_bound_can_be_computed_again():
    suite = load_suite("default")
    assert baselines.lower_bound(suite.instances[0], None) == pytest.approx(
        suite.bound[0], rel=3e-4
    )


def test_a_rebuild_resumes_and_gives_the_shipped_suite(cli, tmp_path):
    assert cli("rebuild-suite", "small", "--instances", 2, "--out", "mine")[0] == 0
    written = {path: path.stat().st_mtime_ns for path in (tmp_path / "mine/parts").iterdir()}
    assert cli("rebuild-suite", "small", "--out", "mine")[0] == 0
    assert len(written) == 2 and all(path.stat().st_mtime_ns == at for path, at in written.items())
    rebuilt = load_suite(tmp_path / "mine/small.npz")
    np.testing.assert_allclose(rebuilt.best_overhead, load_suite("small").best_overhead, rtol=1e-9)
