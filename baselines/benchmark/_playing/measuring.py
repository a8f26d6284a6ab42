"""Playing one policy on a few instances or episodes, and measuring how it did."""

import copy
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from baselines._agents.accounts import disputes
from baselines._agents.unwrapped_env import MisfitError
from baselines._policies.base import Around, innermost, links_and_caps
from baselines.benchmark._playing.warming import warm_up
from baselines.benchmark._reporting.results import FIGURES
from mec_env import Instance, Outcome, Scenario, evaluate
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


def score(
    name: str, policy: Any, source: Scenario | Sequence[Instance], seeds: list[int], per_user: bool
) -> dict[str, Array]:
    """Episodes, if the scenario is dynamic. Those always have their rows."""
    warm_up(policy)
    try:
        with disputes() as disputed:
            if isinstance(source, Scenario) and source.dynamics is not None:
                measured = _play_episodes(_own(policy), source, seeds)
            else:
                measured = _decide_instances(_own(policy), source, seeds, per_user)
    except ValueError as error:
        kind = MisfitError if isinstance(error, MisfitError) else ValueError
        if kind is MisfitError and policy.dynamic and not innermost(policy).dynamic:
            raise kind(f"policy {name!r}: {_OF_ONE_SIZE}") from error
        raise kind(f"policy {name!r}: {error}") from error
    return joined(measured) | {DISPUTES: np.array(disputed)}


def joined(parts: Sequence[Mapping[str, Any]]) -> dict[str, Array]:
    for part in parts:
        if odd := part.keys() ^ parts[0].keys():
            name = min(odd).removeprefix(FIGURES)
            raise ValueError(f"an extension reports {name!r} in some episodes, and not in all")
    return {key: np.hstack([part[key] for part in parts]) for key in parts[0]}


def _own(policy: Any) -> Any:
    """Parts may share a policy, on the threads of one worker, and each reseeds it."""
    if isinstance(policy, Around):
        outer = copy.copy(policy)
        outer.policy = _own(policy.policy)
        return outer
    return copy.copy(policy) if hasattr(policy, "reseed") else policy


def _decide_instances(
    policy: Any, source: Scenario | Sequence[Instance], seeds: list[int], per_user: bool
) -> list[dict[str, Any]]:
    measured = []
    for index, seed in enumerate(seeds):
        instance = source.sample(seed) if isinstance(source, Scenario) else source[index]
        if hasattr(policy, "reseed"):
            policy.reseed(seed)
        began = time.perf_counter()
        decision = policy.decide(instance)
        decision_s = time.perf_counter() - began
        links, caps_w = links_and_caps(decision)
        outcome = evaluate(instance, links, caps_w)
        means = {
            "overhead": outcome.overhead,
            "share_offloaded": (outcome.action > 0).mean(),
            "latency_s": outcome.latency_s.mean(),
            "energy_j": outcome.energy_j.mean(),
            "decision_s": decision_s,
            CAPS: caps_w is not None,
        }
        measured.append(means | (_rows(seed, _users_of(outcome)) if per_user else {}))
    return measured


def _users_of(outcome: Outcome) -> dict[str, Array]:
    rows = {"user": np.arange(len(outcome.action)), "link": outcome.action}
    rows |= {key: getattr(outcome, key) for key in ("latency_s", "energy_j", "power_w", "cpu_hz")}
    return rows | {"overhead": outcome.user_overhead}


def _play_episodes(policy: Any, scenario: Scenario, seeds: list[int]) -> list[dict[str, Any]]:
    faced, began = policy._facing(scenario), time.perf_counter()
    played = policy.play([Episode(faced, seed) for seed in seeds])
    seconds, counts = time.perf_counter() - began, [len(tasks["user"]) for tasks in played]
    seconds *= len(seeds) / (len(seeds) + -len(seeds) % policy._width(scenario))  # Less the others.
    if not all(counts):
        raise ValueError("an episode has no task, and so no score: raise duration_s or the rate")
    measured = []
    for seed, rows in zip(seeds, played, strict=True):
        tasks = {
            key: column[rows["part_of"] < 0] for key, column in rows.items() if key != "part_of"
        }
        figures = getattr(rows, "figures", {})
        if figures:  # An extension may give labels in one episode, and none in another.
            tasks.setdefault("label", np.full(len(tasks["user"]), ""))
        # A task may fail at once, and counting that latency would flatter the policy.
        in_time_s = tasks["latency_s"][~tasks["failed"]]
        in_time_s = in_time_s if in_time_s.size else tasks["deadline_s"]
        means = {
            "overhead": tasks["overhead"].mean() + figures.get("charged", 0) / len(tasks["user"]),
            "share_failed": tasks["failed"].mean(),
            "share_offloaded": (tasks["link"] > 0).mean(),
            "latency_s": in_time_s.mean(),
            "p95_latency_s": np.quantile(in_time_s, 0.95),
            "energy_j": tasks["energy_j"].mean(),
            **_work_by_tier(rows, scenario.num_servers),
            **{FIGURES + name: value for name, value in figures.items()},
            "decision_s": seconds / sum(counts),
            CAPS: getattr(policy, "caps_power", False),
        }
        measured.append(means | _rows(seed, tasks))
    return measured


def _work_by_tier(tasks: dict[str, Array], servers: int) -> dict[str, float]:
    """Shares of the cycles of the tasks that ended in time."""
    cycles = tasks["cycles"] * ~tasks["failed"]
    cycles[tasks["part_of"][tasks["part_of"] >= 0]] = 0  # A whole's parts do its work.
    sent, in_cloud = cycles * tasks["share"], tasks["host"] == servers
    tiers = {"local": cycles - sent, "edge": sent[~in_cloud], "cloud": sent[in_cloud]}
    return {f"work_{tier}": part.sum() / (cycles.sum() or 1) for tier, part in tiers.items()}


def _rows(seed: int, columns: dict[str, Array]) -> dict[str, Array]:
    columns = {"seed": np.full(len(columns["user"]), seed)} | columns
    return {ROWS + key: column for key, column in columns.items()}
