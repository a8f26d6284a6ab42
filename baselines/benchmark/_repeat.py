"""Running again what saved results record."""

import warnings
from typing import Any

import numpy as np

import baselines
from baselines._types import PoliciesLike
from baselines.benchmark._compare import compare
from baselines.benchmark._playing.records import Record, record_of
from baselines.benchmark._reporting.results import Results

_TRIED_FIRST = 5
"""Our choice: so many instances show whether a label is the policy of that name."""
_ROUNDING = 1e-4
"""Our choice: two machines may differ by this share of a score, and still have played alike."""


def repeat(
    saved: Results, policies: PoliciesLike | None = None, per_user: bool = False, **where: Any
) -> Results:
    """With the policies that played then, unless others are given. `where` goes to `compare`."""
    dynamic = saved._is_dynamic
    count = len(saved.jcorams_overhead)
    had_user_rows = bool(saved.rows) and not dynamic
    problems: dict[str, Any] = {
        "scenario": None if saved.suite else saved.scenario,
        "suite": saved.suite,
        "seed": saved.seed,
        "dynamic": dynamic,
        "per_user": per_user or had_user_rows,
    }
    if policies:
        return compare(policies, instances=count, **problems, **where)

    if saved.played:
        policies = {name: _rebuilt(name, record, saved) for name, record in saved.played.items()}
    else:  # Older results hold labels alone, which must prove to be the policies' names.
        policies = list(saved.policies)
        tried = compare(policies, instances=min(count, _TRIED_FIRST), progress=False, **problems)
        differing = _differing(saved, tried)
        if differing:
            reason = "only its label is recorded, and that policy scores otherwise"
            raise _refusal(differing[0], reason)
    results = compare(policies, instances=count, **problems, **where)
    differing = _differing(saved, results)
    if differing:
        warnings.warn(f"{', '.join(map(repr, differing))} scored otherwise than then", stacklevel=2)
    return results


def _rebuilt(name: str, record: Record, saved: Results) -> baselines.Policy:
    source = record.get("policy", record.get("run"))
    if source is None:
        raise _refusal(name, f"it was your own {record.get('own', record.get('agent'))}")
    try:
        policy = baselines.make(source, saved.scenario, act=record.get("act"), **record["options"])
    except (ValueError, OSError) as error:
        raise _refusal(name, str(error)) from None
    if record_of(policy).get("checksum") != record.get("checksum"):
        raise _refusal(name, f"the weights of {source} have changed")
    return policy


def _differing(saved: Results, again: Results) -> list[str]:
    """The rows that are missing now, or that score otherwise on the instances played again."""
    count = len(again.jcorams_overhead)
    names = []
    for name, then in saved.policies.items():
        now = again.policies.get(name)
        if now is None or not np.allclose(now["overhead"], then["overhead"][:count], _ROUNDING):
            names.append(name)
    return names


def _refusal(name: str, reason: str) -> ValueError:
    return ValueError(f"cannot repeat {name!r}: {reason}; choose the policies with --policies")
