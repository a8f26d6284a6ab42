"""What the other users do, as the asked one would meet it: who uploads, and who still waits."""

from mec_env._compiling import Array, kernel, record, simd_log
from mec_env._cost_model.network import NOBODY, Record, ends_of, link_of
from mec_env._dynamic.routes import gain_on, is_usable
from mec_env._dynamic.simulation import Simulation, seconds_left
from mec_env._dynamic.slots import is_asked

HARM = record("slowing", "slowed_s", "next_slowing")
"""Of an upload on a subchannel, and RIVALS of a host. The manual explains these columns."""
RIVALS = record("waiting_near", "next_near")


@kernel
def meet_neighbours(sim: Simulation, homes: Array, harms: Array, rivals: Array) -> int:
    """Fill in `harms` and `rivals`. Return how many users come next: they are still to be asked
    in this slot. `homes` has the strongest server of each who waits."""
    for harm in harms:
        harm.slowing = harm.slowed_s = harm.next_slowing = 0.0
    for near in rivals:
        near.waiting_near = near.next_near = 0.0
    coming = 0
    for other, device in enumerate(sim.devices):
        if device.sending != NOBODY:
            link = sim.plan.link[other]
            lost = _rate_lost(sim, other, link, device.power_w)
            harm = harms[ends_of(sim.plan, link)[1]]
            harm.slowing += lost
            harm.slowed_s += lost * _upload_left_s(sim, device)
        if not device.waiting or other == sim.clock.user:
            continue
        home = homes[other]
        rivals[home].waiting_near += device.waiting
        if other > sim.clock.user and is_asked(device):
            rivals[home].next_near += 1
            coming += 1
            for subchannel, harm in enumerate(harms):
                if is_usable(sim, other, home, subchannel):
                    link = link_of(sim.plan, home, subchannel)
                    harm.next_slowing += _rate_lost(sim, other, link, device.max_power_w)
    for harm in harms:
        harm.slowed_s /= max(harm.slowing, 1e-9)
    return coming


@kernel
def clearing_s(sim: Simulation, link: int) -> float:
    """When the uploads that are heard on a link will end, each weighted by its share of all
    that is heard."""
    subchannel = ends_of(sim.plan, link)[1]
    heard_j = 0.0
    for sender in sim.plan.holder[subchannel]:
        if sender != NOBODY and sim.network.interference:
            device = sim.devices[sender]
            heard_j += device.power_w * gain_on(sim, sender, link) * _upload_left_s(sim, device)
    return heard_j / sim.heard_w[link]


@kernel
def _upload_left_s(sim: Simulation, device: Record) -> float:
    """If its present rate lasted."""
    task = sim.tasks[device.sending]
    return min(task.bits_left / max(device.rate_bps, 1e-99), seconds_left(sim.clock, task))


@kernel
def _rate_lost(sim: Simulation, other: int, link: int, power_w: float) -> float:
    """The share of its rate on a link that another user would lose to the asked one."""
    user = sim.clock.user
    signal_w = power_w * gain_on(sim, other, link)
    added_w = sim.devices[user].max_power_w * sim.network.interference * gain_on(sim, user, link)
    before = simd_log(1 + signal_w / sim.heard_w[link])
    after = simd_log(1 + signal_w / (sim.heard_w[link] + added_w))
    return max(before - after, 0.0) / max(before, 1e-99)
