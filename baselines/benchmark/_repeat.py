"""Running again what saved results record."""

import warnings
from typing import Any

import numpy as np

import baselines
from baselines.benchmark._compare import compare
from baselines.benchmark._reporting.results import Results

_TRIED_FIRST = 5


def repeat(saved: Results, policies: Any = None, per_user: bool = False, **where: Any) -> Results:
    """With the policies that played then, unless others are given."""
    dynamic, count = bool(saved.scenario and saved.scenario.dynamics), len(saved.jcorams_overhead)
    problems: Any = {"scenario": saved.scenario, "suite": saved.suite, "seed": saved.seed}
    problems |= {"scenario": None} if saved.suite else {}
    problems |= {"dynamic": dynamic, "per_user": per_user or (bool(saved.rows) and not dynamic)}
    if policies:
        return compare(policies, instances=count, **problems, **where)
    if saved.played:
        policies = {name: _rebuilt(name, one, saved) for name, one in saved.played.items()}
    else:  # Older results hold labels alone, which must prove to be the policies' names.
        policies = list(saved.policies)
        trial = compare(policies, instances=min(count, _TRIED_FIRST), progress=False, **problems)
        if odd := _differing(saved, trial):
            raise _refusal(odd[0], "only its label is recorded, and that policy scores otherwise")
    results = compare(policies, instances=count, **problems, **where)
    if odd := _differing(saved, results):
        warnings.warn(f"{', '.join(map(repr, odd))} scored otherwise than then", stacklevel=2)
    return results


def _rebuilt(name: str, played: dict[str, Any], saved: Results) -> baselines.Policy:
    if (source := played.get("policy", played.get("run"))) is None:
        raise _refusal(name, f"it was your own {played.get('own', played.get('agent'))}")
    try:
        policy = baselines.make(source, saved.scenario, act=played.get("act"), **played["options"])
    except (ValueError, OSError) as error:
        raise _refusal(name, str(error)) from None
    if policy._played().get("checksum") != played.get("checksum"):
        raise _refusal(name, f"the weights of {source} have changed")
    return policy


def _differing(saved: Results, again: Results) -> list[str]:
    count, now = len(again.jcorams_overhead), again.policies
    return [
        name
        for name, then in saved.policies.items()
        if name not in now or not np.allclose(now[name]["overhead"], then["overhead"][:count], 1e-4)
    ]


def _refusal(name: str, reason: str) -> ValueError:
    return ValueError(f"cannot repeat {name!r}: {reason}; choose the policies with --policies")
