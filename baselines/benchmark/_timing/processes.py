"""The speed benchmark's measures that need a process of their own."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from baselines._loading.runs import SETTINGS
from baselines.benchmark._playing.naming import default_policies
from mec_env._internal.support import read_json

_FIRST_STEP = """
import gymnasium as gym
env = gym.make("mec_env:MEC-HetNet-v0")
env.reset(seed=0)
env.step(action := env.action_space.sample())
"""
# Linux's getrusage would report the parent's peak, if that was higher. Windows has none.
_PEAK_MB = """
import pathlib, re, sys
def peak_mb():
    status = pathlib.Path("/proc/self/status")
    if status.exists():
        return int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]) * 1024 / 1e6
    if sys.platform == "win32":
        return float("nan")
    import resource
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
"""
_GROWTH = """
for step in range(1_010_000):
    if step == 10_000:
        before = peak_mb()
    if env.step(action)[3]:
        env.reset()
print(peak_mb() - before)
"""
_ON_LARGE = """
import sys
from baselines.benchmark import compare
[row] = compare([sys.argv[1]], "large", instances=1).summary().values()
print(row["median_decision_s"], peak_mb())
"""


def _python(*arguments: str, **variables: str) -> str:
    """What a new interpreter prints, with these further environment variables."""
    command = [sys.executable, *arguments]
    environment = os.environ | variables
    return subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def start_up_s() -> tuple[float, float]:
    """From an empty cache; and the best of three from the cache that this leaves."""
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(4):
            began = time.perf_counter()
            _python("-c", _FIRST_STEP, NUMBA_CACHE_DIR=cache)
            seconds.append(time.perf_counter() - began)
    return seconds[0], min(seconds[1:])


def growth_mb() -> float:
    return float(_python("-c", _FIRST_STEP + _PEAK_MB + _GROWTH))


def on_large() -> Iterator[tuple[str, float, float]]:
    """Each policy's time for a decision, and its process's peak memory."""
    names = default_policies()
    if "learned" in names:
        names.append("learned:samples=16")
    for name in names:
        seconds, peak_mb = map(float, _python("-c", _PEAK_MB + _ON_LARGE, name).split())
        yield name, seconds, peak_mb


def environment_share(script: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        _python(script, "--out", out, "--instances", "2")
        run = read_json(Path(out) / "seed-0" / SETTINGS, "run")
    return run["environment_s"] / run["curve"][-1]["seconds"]
