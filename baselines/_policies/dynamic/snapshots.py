"""Any static policy in the dynamic environment: run every few slots, on those who wait."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines._policies.base import Around, Own, Policy, links_and_caps
from baselines._policies.dynamic.base import Chooser, DynamicPolicy
from baselines._policies.dynamic.priced import Pricing
from baselines._policies.dynamic.prices import MYOPIC, Prices
from baselines._policies.simple import Random
from baselines._types import StaticPolicyLike
from mec_env import Instance
from mec_env._internal.environments import (
    OPEN,
    STANDSTILL_HZ,
    WAIT,
    Episodes,
    Simulation,
    bits_to,
    cycles_at,
    decide,
    fee,
    first_task,
    is_asked,
    local_link,
    local_run,
    one_of,
    terms_at,
    why_closed,
)
from mec_env._internal.kernels import (
    LOCAL,
    NOBODY,
    Array,
    Network,
    Plan,
    Record,
    charged_plan,
    copy_of,
    ends_of,
    entry,
    kernel,
    link_of,
    network_of,
    overhead_per_s,
    prepare,
)
from mec_env._internal.support import COUNT, forwards, number

PERIOD = 2
"""JCORAMS's best at the default settings."""
_CONSIDERATE = MYOPIC._replace(
    **{name: Prices._field_defaults[name] for name in ("upload", "upload_harm", "noise")}
)
"""For routes. A user was often left local for its poor link, on which it would drown the others."""
_SLOTS_PER_EPISODE = 10**9
"""More than any episode has, so that no two pairs of episode and slot give one seed."""
_FEWEST_BITS = 1e-99
"""A task may have no input, but the static problem divides by it."""


def from_static(policy: StaticPolicyLike, period: int = PERIOD) -> DynamicPolicy:
    """Let a static policy play the dynamic environment.

    Every few slots it decides an instance of the users who wait, with the links and seats that
    are left. Between these slots everyone waits. `compare` does this by itself, with the default
    period.

    Args:
        policy: A static `Policy`, any object with `decide`, or a function from instance to action.
        period: How many slots pass from one decision to the next.

    Returns:
        A policy for `compare`, or for `predict` once it is bound to an environment.

    Example:
        >>> import baselines
        >>> from baselines.benchmark import compare
        >>> eager = baselines.from_static(baselines.make("jcorams"), period=1)
        >>> results = compare({"eager": eager}, "small", dynamic={"duration_s": 5}, instances=2)
        >>> results.played["eager"]
        {'policy': 'jcorams', 'options': {'period': 1}}
    """
    if getattr(policy, "dynamic", False) or not (hasattr(policy, "decide") or callable(policy)):
        raise TypeError(
            f"policy takes a static policy or a function of an instance, not {policy!r}"
        )
    if not isinstance(policy, Policy):
        policy = Own(policy)
    return Snapshots(policy, number("period", period, COUNT))


class Snapshots(Around, DynamicPolicy):
    """A static policy that is asked about a snapshot of the episode every `period` slots."""

    def __init__(self, policy: Any, period: int) -> None:
        self.policy = policy
        self.period = period
        self._act_by = policy._act_by

    def _seed(self, episode: int, slot: int) -> int:
        """Below 2**32, which every library takes; but `random` keeps its published scores."""
        if isinstance(self.policy, Random):
            return episode * _SLOTS_PER_EPISODE + slot
        return zlib.crc32(f"{episode} {slot}".encode())

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        settings = batch.scenario.dynamics
        planned = np.full((batch.count, 2), -1)
        due = np.zeros(batch.count, np.int64)
        # What the static problem lacks is left to `greedy`.
        if forwards(settings) or settings["controls"] or settings["extensions"]:
            greedy = Pricing(batch, _CONSIDERATE if forwards(settings) else MYOPIC)
            wanted = greedy.named
        else:
            greedy = None
            wanted = np.zeros((batch.count, batch.scenario.num_users), int)

        def choose() -> None:
            num_due = _find_due(batch.sims.clock, self.period, planned, due)
            for i in due[:num_due]:
                if hasattr(self.policy, "reseed"):
                    self.policy.reseed(self._seed(seeds[i], int(batch.sims.clock["slot"][i])))
                users, instance = snapshot(batch, i)
                action, caps_w = links_and_caps(self.policy.decide(instance))
                if caps_w is not None:
                    raise ValueError(
                        "a static policy cannot cap powers in the dynamic environment, since a "
                        "snapshot hides the uploads under way; return links alone"
                    )
                wanted[i] = LOCAL
                plan = charged_plan(instance, action)
                if settings["extensions"]:
                    _keep_losers_local(batch.sims, i, users, network_of(instance), plan)
                wanted[i, users] = plan.link
            if greedy:
                greedy.choose()
            batch.run(_follow_plan, self.period, wanted, greedy is not None, batch.decisions)

        return choose


def snapshot(batch: Episodes, i: int) -> tuple[Array, Instance]:
    """Who is asked in this slot, and the static problem that is left for them."""
    network = copy_of(batch.periods, i)
    users = np.empty(batch.scenario.num_users, np.int64)
    count = _take_snapshot(batch.sims, i, network, users)
    network = network._replace(gain=network.gain[:count], users=network.users[:count])
    prepare(network)
    return users[:count], Instance._of(network)


@entry
def _take_snapshot(sims: Simulation, i: int, copy: Network, users: Array) -> int:
    """List who is asked in `users`, write their problem into `copy`, and return their number."""
    sim = one_of(sims, i)
    count = 0
    for user in range(len(users)):
        if not is_asked(sim.devices[user]):
            continue
        task = first_task(sim, user)
        users[count] = user
        copy.users[count] = sim.network.users[user]
        copy.users[count].input_bits = max(task.input_bits, _FEWEST_BITS)
        copy.users[count].cycles = task.cycles
        for server in range(len(sim.network.servers)):
            for subchannel in range(len(sim.plan.holder)):
                link = link_of(sim.plan, server, subchannel)
                is_running = sim.hosts[server].hz > STANDSTILL_HZ
                is_open = is_running and why_closed(sim, user, link, server) == OPEN
                # A gain so scaled gives, against noise alone, the SINR under the present uploads.
                scale = 1 / sim.heard_w[link] if is_open else 0.0
                gain = sim.network.gain[user, server, subchannel]
                copy.gain[count, server, subchannel] = gain * scale * sim.network.noise_w
        count += 1
    for server in range(len(sim.network.servers)):
        held = sim.hosts[server].held
        # A quota is at least 1. A full server is closed all the same, since it has no gain.
        copy.servers[server].quota = max(sim.network.servers[server].quota - held, 1)
        copy.servers[server].server_hz /= 1 + held
    return count


@entry
def _keep_losers_local(sims: Simulation, i: int, users: Array, static: Network, plan: Plan) -> None:
    """The static problem knows no terms. A task that they turn from a gain to a loss stays."""
    sim = one_of(sims, i)
    for index, user in enumerate(users):
        if plan.link[index] == LOCAL or local_link(sim, user) == WAIT:
            continue
        bill = plan.bills[index]
        own = static.users[index]
        task = first_task(sim, user)
        host, _ = ends_of(plan, plan.link[index])
        # What the terms add to the task's overhead at that host, and on its own device.
        more_bits = bits_to(sim, task, host) - task.input_bits
        upload_overhead = overhead_per_s(static, own, bill.power_w) * bill.upload_s
        there = upload_overhead * more_bits / own.input_bits
        there += _added(sim, task, host, own.time_weight / bill.cpu_hz)
        here = _added(sim, task, NOBODY, own.local_overhead / task.cycles)
        if there > here and bill.overhead + there > own.local_overhead + here:
            plan.link[index] = LOCAL


@kernel
def _added(sim: Simulation, task: Record, host: int, per_cycle: float) -> float:
    """What a place's terms add to the task's overhead, apart from any bits that they add."""
    terms = terms_at(sim, task.user, host)
    weight = sim.network.users[task.user].time_weight
    work = per_cycle * (cycles_at(sim, task, host) - task.cycles)
    return work + weight * (terms.before_s + terms.after_s) + fee(sim, task.user, host)


@entry
def _find_due(clocks: Array, period: int, planned: Array, due: Array) -> int:
    """List the environments that need a decision, and note its episode and round in `planned`."""
    count = 0
    for i in range(len(due)):
        clock = clocks[i]
        is_new = planned[i, 0] != clock.episode or planned[i, 1] != clock.rounds
        if is_new and clock.user != NOBODY and clock.slot % period == 0:
            planned[i, 0] = clock.episode
            planned[i, 1] = clock.rounds
            due[count] = i
            count += 1
    return count


@entry
def _follow_plan(
    first: int,
    stop: int,
    sims: Simulation,
    period: int,
    wanted: Array,
    is_chosen: bool,
    decisions: Array,
) -> None:
    """Answer with the wanted link if it is open, or else locally; a task that would fail waits.

    With `is_chosen`, `greedy` has already answered in the slots that are due.
    """
    for i in range(first, stop):
        sim = one_of(sims, i)
        user = sim.clock.user
        decision = decisions[i, 0]
        is_due = user != NOBODY and sim.clock.slot % period == 0
        if is_due and is_chosen:
            continue
        decide(decision, WAIT, NOBODY)
        if not is_due:
            continue
        link = wanted[i, user]
        task = first_task(sim, user)
        server, _ = ends_of(sim.plan, max(link, 1))
        if link != LOCAL and why_closed(sim, user, link, server) == OPEN:
            decide(decision, link, server)
        elif not local_run(sim, task, sim.network.users[user].local_hz).fails:
            decide(decision, LOCAL, NOBODY)
