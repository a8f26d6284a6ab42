"""What the other users do, as the asked one would meet it: who uploads, and who still waits."""

from mec_env._compiling import Array, kernel, record, simd_log
from mec_env._cost_model.network import NOBODY, Record, ends_of, link_of
from mec_env._dynamic.routes import gain_on, is_usable
from mec_env._dynamic.simulation import Simulation, seconds_left
from mec_env._dynamic.slots import is_asked
from mec_env._envs.dynamic.views.tiny import TINY

HARM = record(
    "slowing",  # The shares of their rates that uploads under way would lose, summed.
    "slowed_s",  # The time until those end, weighted by the shares.
    "next_slowing",  # As `slowing`, for the users who come next.
)
"""What the asked user would do to others by sending on a subchannel."""
RIVALS = record(
    "waiting_near",  # The waiting tasks of other users whose strongest server this is.
    "next_near",  # How many of those users come next.
)
"""Who else may want a host."""
_LEAST_SLOWING = 1e-9
"""`slowed_s` divides by no less, so it is 0 where nobody is slowed."""


@kernel
def meet_neighbours(sim: Simulation, homes: Array, harms: Array, rivals: Array) -> int:
    """Fill in `harms` and `rivals`, and return how many users come next.

    A user comes next if it is still to be asked in this slot. `homes` has the strongest server of
    each user who waits.
    """
    for harm in harms:
        harm.slowing = 0.0
        harm.slowed_s = 0.0
        harm.next_slowing = 0.0
    for near in rivals:
        near.waiting_near = 0.0
        near.next_near = 0.0
    coming = 0
    for other, device in enumerate(sim.devices):
        if device.sending != NOBODY:
            link = sim.plan.link[other]
            lost = _rate_lost(sim, other, link, device.power_w)
            _, subchannel = ends_of(sim.plan, link)
            harm = harms[subchannel]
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
        harm.slowed_s /= max(harm.slowing, _LEAST_SLOWING)
    return coming


@kernel
def clearing_s(sim: Simulation, link: int) -> float:
    """How long until the uploads that are heard on a link end.

    Each is weighted by its share of all that is heard, the noise included.
    """
    _, subchannel = ends_of(sim.plan, link)
    heard_j = 0.0
    for sender in sim.plan.holder[subchannel]:
        if sender != NOBODY and sim.network.interference:
            device = sim.devices[sender]
            heard_j += device.power_w * gain_on(sim, sender, link) * _upload_left_s(sim, device)
    return heard_j / sim.heard_w[link]


@kernel
def _upload_left_s(sim: Simulation, device: Record) -> float:
    """How long the device's upload still takes at its present rate, up to its deadline."""
    task = sim.tasks[device.sending]
    return min(task.bits_left / max(device.rate_bps, TINY), seconds_left(sim.clock, task))


@kernel
def _rate_lost(sim: Simulation, other: int, link: int, power_w: float) -> float:
    """The share of its rate on a link that another user would lose to the asked one."""
    user = sim.clock.user
    signal_w = power_w * gain_on(sim, other, link)
    added_w = sim.devices[user].max_power_w * sim.network.interference * gain_on(sim, user, link)
    before = simd_log(1 + signal_w / sim.heard_w[link])
    after = simd_log(1 + signal_w / (sim.heard_w[link] + added_w))
    return max(before - after, 0.0) / max(before, TINY)
