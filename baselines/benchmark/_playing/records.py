"""What results say of a policy under `played`, so that a reader can tell what each row was."""

from typing import Any

from baselines._loading.agents import ForAnyScenario
from baselines._policies.agent import Agent
from baselines._policies.base import Own, Policy, name_of
from baselines._policies.dynamic.rule import Rule
from baselines._policies.dynamic.snapshots import Snapshots
from baselines._policies.power import Tuned

Record = dict[str, Any]
"""JSON values."""


def record_of(policy: Policy) -> Record:
    """What the policy is, and any rule that it names for the scenario's extensions."""
    record = dict(_origin_of(policy))
    if policy._act_by:
        record["act"] = policy._act_by
    return record


def _origin_of(policy: Policy) -> Record:
    if isinstance(policy, Agent):  # It adds its environment to what `make` was told.
        return policy._played()
    if policy._made:
        return policy._made
    if isinstance(policy, Snapshots):
        return _with_options(_origin_of(policy.policy), period=policy.period)
    if isinstance(policy, Tuned):
        return _with_options(_origin_of(policy.policy), power="tuned")
    if isinstance(policy, ForAnyScenario):
        return {"agent": name_of(policy.agent)}
    if isinstance(policy, Own):
        return {"own": name_of(policy.policy)}
    if isinstance(policy, Rule):
        return {"own": name_of(policy.rule)}
    return {"own": name_of(policy)}


def _with_options(record: Record, **options: Any) -> Record:
    return record | {"options": record.get("options", {}) | options}
