"""Results for each class of task and each tier."""

import numpy as np
import pytest

from baselines.benchmark import Results, compare, sweep
from mec_env import Scenario


@pytest.mark.slow
def test_classes_and_tiers_reach_files_and_tables(tmp_path):
    path = tmp_path / "classes.csv"
    path.write_text(
        "label,weight,input_bits,cycles,deadline_s\nlive video,3,1e6,2e8,1\n=bulk,1,4e6,2e9,9\n"
    )
    dynamics = {"cloud_hz": 1e10, "controls": ["share"], "scheduler": "deadline"}
    scenario = Scenario.load("small", tasks=path, dynamics=dynamics)
    scenario.save(tmp_path / "mine.toml")
    assert Scenario.load(tmp_path / "mine.toml") == scenario
    compare("priced", scenario, dynamic=True, instances=6, out=tmp_path)
    results = Results.load(tmp_path)
    rows = results.rows["priced"]
    summary = results.summary()["priced"]
    is_video = rows["label"] == "live video"
    assert is_video.mean() == pytest.approx(0.75, abs=0.04)
    assert (rows["deadline_s"] == np.where(is_video, 1, 9)).all()
    assert summary["classes"]["=bulk"]["mean_overhead"] == pytest.approx(
        rows["overhead"][~is_video].mean(), rel=0.05
    )
    in_cloud = np.average(rows["share"] * (rows["host"] == 3), weights=rows["cycles"])
    assert 0.1 < summary["work_cloud"] == pytest.approx(in_cloud, abs=0.03)
    assert sum(summary[f"work_{k}"] for k in ("local", "edge", "cloud")) == pytest.approx(1)
    assert "priced: live video" in str(results) and "share of work" in str(results)
    assert ",'=bulk," in (tmp_path / "tasks.csv").read_text()
    swept = sweep(
        "controls", [None, ["share"]], "priced", scenario, dynamic=True, instances=6, out=tmp_path
    )
    assert swept.results[1].summary()["priced"]["mean_overhead"] == summary["mean_overhead"]
