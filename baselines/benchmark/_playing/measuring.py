"""Playing one entrant on a few instances or episodes, and measuring how it did."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from baselines._agents.accounts import disputes
from baselines._agents.unwrapped_env import MisfitError
from baselines._policies.base import links_and_caps
from baselines.benchmark._playing.entrants import Entrant, Problems
from baselines.benchmark._playing.warming import warm_up
from baselines.benchmark._reporting.results import FIGURES
from mec_env import Outcome, Scenario, evaluate
from mec_env._internal.environments import Episode
from mec_env._internal.kernels import Array

ROWS = "rows/"
"""Keys that start so hold a row for each user or task. The others, one for each instance."""
CAPS = "caps_power"
"""The key that says whether the policy set caps on the paper's power rule."""
DISPUTES = "disputes"
"""The key of scores on which a wrapper's `info` differs from the simulator: ours, then its."""
_OF_ONE_SIZE = (
    "this static agent fits one size of network, but in an episode it would be asked only about "
    "the users who wait; score it without dynamic, or train on an environment that fits any size, "
    "such as MEC-HetNet-Sequential-v0, or on a dynamic one"
)


def measure(
    entrant: Entrant, problems: Problems, seeds: list[int], per_user: bool = False
) -> dict[str, Array]:
    """A column for each figure, with a value for each seed. Episodes always have their rows too."""
    warm_up(entrant.policy)
    try:
        with disputes() as disputed:
            if isinstance(problems, Scenario) and problems.dynamics is not None:
                measured = _play_episodes(entrant.for_one_part(), problems, seeds)
            else:
                measured = _decide_instances(entrant.for_one_part(), problems, seeds, per_user)
    except MisfitError as error:
        reason = _OF_ONE_SIZE if entrant.is_static_in_episodes else error
        raise MisfitError(f"policy {entrant.name!r}: {reason}") from error
    except ValueError as error:
        raise ValueError(f"policy {entrant.name!r}: {error}") from error
    return joined(measured) | {DISPUTES: np.array(disputed)}


def joined(parts: Sequence[Mapping[str, Any]]) -> dict[str, Array]:
    """Under each key, the values of all parts, one after another."""
    for part in parts:
        unshared = part.keys() ^ parts[0].keys()
        if unshared:
            name = min(unshared).removeprefix(FIGURES)
            raise ValueError(f"an extension reports {name!r} in some episodes, and not in all")
    return {key: np.hstack([part[key] for part in parts]) for key in parts[0]}


def _decide_instances(
    entrant: Entrant, problems: Problems, seeds: list[int], per_user: bool
) -> list[dict[str, Any]]:
    decide = entrant.decide
    measured = []
    for index, seed in enumerate(seeds):
        instance = problems.sample(seed) if isinstance(problems, Scenario) else problems[index]
        entrant.reseed(seed)
        began = time.perf_counter()
        decision = decide(instance)
        decision_s = time.perf_counter() - began
        links, caps_w = links_and_caps(decision)
        outcome = evaluate(instance, links, caps_w)
        figures = {
            "overhead": outcome.overhead,
            "share_offloaded": (outcome.action > 0).mean(),
            "latency_s": outcome.latency_s.mean(),
            "energy_j": outcome.energy_j.mean(),
            "decision_s": decision_s,
            CAPS: caps_w is not None,
        }
        if per_user:
            figures |= _rows(seed, _users_of(outcome))
        measured.append(figures)
    return measured


def _users_of(outcome: Outcome) -> dict[str, Array]:
    return {
        "user": np.arange(len(outcome.action)),
        "link": outcome.action,
        "latency_s": outcome.latency_s,
        "energy_j": outcome.energy_j,
        "power_w": outcome.power_w,
        "cpu_hz": outcome.cpu_hz,
        "overhead": outcome.user_overhead,
    }


def _play_episodes(entrant: Entrant, scenario: Scenario, seeds: list[int]) -> list[dict[str, Any]]:
    faced = entrant.facing(scenario)
    began = time.perf_counter()
    played = entrant.play([Episode(faced, seed) for seed in seeds])
    seconds = time.perf_counter() - began
    # Episodes that only filled up the last batch took their share of that time.
    seconds *= len(seeds) / in_whole_batches(len(seeds), entrant.batch_width)

    counts = [len(rows["user"]) for rows in played]
    if not all(counts):
        raise ValueError("an episode has no task, and so no score: raise duration_s or the rate")
    shared = {"decision_s": seconds / sum(counts), CAPS: entrant.caps_power}
    measured = []
    for seed, rows in zip(seeds, played, strict=True):
        reported = getattr(rows, "figures", {})  # Only an episode with extensions has these.
        tasks = _whole_tasks(rows)
        if reported:  # An extension may give labels in one episode, and none in another.
            tasks.setdefault("label", np.full(len(tasks["user"]), ""))
        figures = _means_over(tasks, reported.get("charged", 0))
        figures |= _work_by_tier(rows, scenario.num_servers)
        figures |= {FIGURES + name: value for name, value in reported.items()}
        measured.append(figures | shared | _rows(seed, tasks))
    return measured


def in_whole_batches(count: int, batch_width: int) -> int:
    """The count, rounded up to a multiple of the width."""
    return count + -count % batch_width


def _whole_tasks(rows: dict[str, Array]) -> dict[str, Array]:
    """Without the parts into which an extension split some of them."""
    is_whole = rows["part_of"] < 0
    return {key: column[is_whole] for key, column in rows.items() if key != "part_of"}


def _means_over(tasks: dict[str, Array], charged: float) -> dict[str, Any]:
    """`charged` is what extensions added to the episode's overhead, for no task in particular."""
    # A task may fail at once, and counting that latency would flatter the policy.
    latency_s = tasks["latency_s"][~tasks["failed"]]
    if not latency_s.size:
        latency_s = tasks["deadline_s"]
    return {
        "overhead": tasks["overhead"].mean() + charged / len(tasks["user"]),
        "share_failed": tasks["failed"].mean(),
        "share_offloaded": (tasks["link"] > 0).mean(),
        "latency_s": latency_s.mean(),
        "p95_latency_s": np.quantile(latency_s, 0.95),
        "energy_j": tasks["energy_j"].mean(),
    }


def _work_by_tier(rows: dict[str, Array], num_servers: int) -> dict[str, float]:
    """Shares of the cycles of the tasks that ended in time."""
    cycles = np.where(rows["failed"], 0, rows["cycles"])
    split_tasks = rows["part_of"][rows["part_of"] >= 0]
    cycles[split_tasks] = 0  # Their parts do their work.
    sent = cycles * rows["share"]
    in_cloud = rows["host"] == num_servers
    total = cycles.sum() or 1
    return {
        "work_local": (cycles - sent).sum() / total,
        "work_edge": sent[~in_cloud].sum() / total,
        "work_cloud": sent[in_cloud].sum() / total,
    }


def _rows(seed: int, columns: dict[str, Array]) -> dict[str, Array]:
    columns = {"seed": np.full(len(columns["user"]), seed)} | columns
    return {ROWS + key: column for key, column in columns.items()}
