import json
import runpy
import signal
import subprocess
import sys
import time

import pytest
import sb3_contrib
import stable_baselines3

import baselines
from baselines.benchmark import compare
from baselines.training import Settings, fit, train
from mec_env.sb3 import make_vec_env
from tests.helpers.paths import TRAIN

BRIEF = "--set duration_s=2"
SHORT = {
    "ppo": "--steps 128 --envs 16",
    "ppo --no-rounds": "--steps 128 --envs 4",
    "ppo --stock --fallback": "--steps 128 --envs 4",
    "maskable_ppo": "--steps 128 --envs 4 --rollout 16",
    "dqn": "--steps 128 --envs 4",
    "multiagent": "--steps 96 --rollout 8",
    "learned": "--steps 4 --solved 6 --moves 100",
    "droo": "--steps 4 --rounds 2 --periods 2",
    "rl": "--steps 4 --widths 6,4 --samples 4",
    "continuous --algorithm ddpg": "--steps 128 --envs 4",
    "continuous --algorithm SAC --power": "--steps 128 --envs 4",
    "continuous --dynamic --power": f"--steps 128 --envs 4 {BRIEF}",
    "maskable_ppo --dynamic": f"--steps 128 --envs 4 --rollout 16 {BRIEF}",
    "dqn --dynamic": f"--steps 128 --envs 4 {BRIEF}",
    "multiagent --dynamic": f"--steps 96 --rollout 8 {BRIEF}",
    "slots": f"--steps 4096 {BRIEF}",
    "dynamic_rl": f"--steps 256 --envs 1 --rollout 8 {BRIEF}",
}
COMMON = "--scenario small --instances 3 --checkpoints 2"


@pytest.fixture
def script(monkeypatch, capsys, tmp_path):
    def run(line):
        name, *flags = line.split()
        common = COMMON.split()
        if name not in ("multiagent", "slots"):  # These two have no such flag.
            common += ["--batch-size", "32"]
        monkeypatch.setattr(sys, "argv", [name, "--out", str(tmp_path), *common, *flags])
        runpy.run_path(str(TRAIN / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return run


def steps_of(folder):
    return [point["steps"] for point in json.loads((folder / "run.json").read_text())["curve"]]


@pytest.mark.slow
@pytest.mark.parametrize("name", SHORT)
def test_a_script_trains_logs_compares_and_resumes(name, script, tmp_path):
    assert "vs jcorams" in script(f"{name} {SHORT[name]}")
    assert (tmp_path / "learning-curve.png").exists()
    assert list((tmp_path / "seed-0/tensorboard").glob("events*"))
    first = steps_of(tmp_path / "seed-0")
    script(f"{name} {SHORT[name]} --steps {2 * first[-1]}")
    assert steps_of(tmp_path / "seed-0") == [*first, 2 * first[-1]]
    saved = json.loads((tmp_path / "results.json").read_text())["policies"]["seed-0"]
    is_dynamic = "dynamic" in name or name == "slots"
    dynamic = {"duration_s": 2} if is_dynamic else False
    [again] = compare(tmp_path, "small", instances=3, dynamic=dynamic).summary().values()
    assert again["mean_overhead"] == saved["mean_overhead"]


@pytest.mark.slow
def test_other_settings_never_overwrite_a_run(script, tmp_path, capsys, cli):
    script(f"ppo {SHORT['ppo']}")
    before = (tmp_path / "seed-0/model.zip").read_bytes()
    with pytest.raises(SystemExit, match="2"):
        script(f"ppo {SHORT['ppo']} --set num_users=7")
    assert "num_users=6, not 7" in capsys.readouterr().err
    assert (tmp_path / "seed-0/model.zip").read_bytes() == before
    errors = cli("compare", "--policies", tmp_path, "--scenario", "default")[2]
    assert "does not fit the scenario" in errors


@pytest.mark.slow
def test_seeds_train_alike_in_one_process_and_in_two(script, tmp_path):
    curves = []
    for jobs in (1, 2):
        flags = f"--seeds 0,1 --jobs {jobs} --out {tmp_path / str(jobs)}"
        script(f"maskable_ppo {SHORT['maskable_ppo']} {flags}")
        runs = sorted((tmp_path / str(jobs)).glob("*/run.json"))
        curves.append(
            [[point["overhead"] for point in json.loads(run.read_text())["curve"]] for run in runs]
        )
    assert curves[0] == curves[1] and curves[0][0] != curves[0][1]


@pytest.mark.slow
def test_ctrl_c_leaves_a_checkpoint_that_loads(tmp_path):
    flags = ["--out", tmp_path, "--scenario", "small", "--steps", "99999999", "--checkpoints", "1"]
    with subprocess.Popen(
        [sys.executable, TRAIN / "ppo.py", *flags],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        # Stable-Baselines3 logs its first scalars after one rollout.
        while process.poll() is None and not any(
            b"time/fps" in log.read_bytes() for log in tmp_path.rglob("events*")
        ):
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 130 and "Traceback" not in errors
    assert steps_of(tmp_path / "seed-0")[-1] > 0
    assert (
        compare({"saved": baselines.make(tmp_path)}, "small", instances=2).summary()["saved"][
            "mean_overhead"
        ]
        > 0
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["A2C", "QRDQN", "RecurrentPPO", "TRPO"])
def test_any_algorithm_trains_and_is_scored(name, tmp_path):
    def learn(run):
        algorithm = getattr(stable_baselines3, name, None) or getattr(sb3_contrib, name)
        options = {"buffer_size": 99} if name == "QRDQN" else {"n_steps": 32}
        env = make_vec_env("MEC-HetNet-Sequential-v0", 4, scenario=run.scenario)
        fit(run, algorithm, "MlpLstmPolicy" if "Rec" in name else "MlpPolicy", env, **options)

    settings = Settings(str(tmp_path), 64, scenario="small", checkpoints=1, instances=2)
    assert train(settings, learn, name).summary()["seed-0"]["mean_overhead"] > 0
