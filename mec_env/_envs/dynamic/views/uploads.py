"""What an upload on each link would cost, at full power and on channels that stay as they are."""

import math

from mec_env._compiling import Array, kernel, record
from mec_env._cost_model.communication import overhead_per_s, rate_bps
from mec_env._cost_model.network import NOBODY, Record, ends_of, link_of
from mec_env._dynamic.forecasts import longest_run_s
from mec_env._dynamic.records import ONE_USER
from mec_env._dynamic.routes import upload_s
from mec_env._dynamic.simulation import Simulation, seconds_left
from mec_env._envs.dynamic.views.tiny import TINY

UPLOAD = record(
    "quiet_nats",  # log(1 + SNR). `listen` sets this and the next two.
    "loudness",  # `quiet_nats` at the other servers, each times its demand.
    "victim_bps",  # For a link in use: its rate if the asked user sent on the same subchannel.
    "wait_s",  # Until it would start.
    "bits",  # This and the next three are the upload's own.
    "seconds",
    "energy_j",
    "cost",
    "quiet_cost",  # That cost without interference.
    "harm",  # The overhead that it would add to other tasks.
    "failures",  # Among the uploads that it would slow.
    "noise",  # Its loudness over its time: what later uploads would hear.
    ("is_usable", "i4"),
    ("has_victims", "i4"),  # Whether anyone would hear it, on its subchannel.
)


@kernel
def listen(sim: Simulation, user: int, subchannel: int, demand: Array, uploads: Array) -> None:
    """Note how loud the user would be on a subchannel at each server, and whom it would slow."""
    network = sim.network
    total = 0.0
    has_victims = False
    for server in range(len(network.servers)):
        link = link_of(sim.plan, server, subchannel)
        other = sim.plan.holder[subchannel, server]
        received_w = network.users[user].max_power_w * network.gain[user, server, subchannel]
        uploads[link].quiet_nats = math.log(1 + received_w / network.noise_w)
        total += demand[server] * uploads[link].quiet_nats
        if other != NOBODY and network.interference:
            signal_w = sim.devices[other].power_w * network.gain[other, server, subchannel]
            sinr = signal_w / (sim.heard_w[link] + received_w)
            uploads[link].victim_bps = rate_bps(network, sinr)
            has_victims = True
    for server in range(len(network.servers)):
        upload = uploads[link_of(sim.plan, server, subchannel)]
        upload.loudness = total - demand[server] * upload.quiet_nats
        upload.has_victims = has_victims


@kernel
def quiet_cost(sim: Simulation, task: Record, bits: float, nats: float) -> float:
    """The overhead of sending these bits where log(1 + SNR) is `nats`, up to the deadline."""
    user = sim.network.users[task.user]
    seconds = bits * math.log(2) / (sim.network.bandwidth_hz * max(nats, TINY))
    seconds = min(seconds, seconds_left(sim.clock, task))
    return overhead_per_s(sim.network, user, user.max_power_w) * seconds


@kernel
def estimate_upload(sim: Simulation, task: Record, link: int, bits: float, uploads: Array) -> None:
    """Fill in the rest of a link's UPLOAD, after `listen` has been on its subchannel."""
    network = sim.network
    upload = uploads[link]
    user = network.users[task.user]
    seconds = min(upload_s(sim, task.user, link, bits), seconds_left(sim.clock, task))
    upload.bits = bits
    upload.seconds = seconds
    upload.cost = overhead_per_s(network, user, user.max_power_w) * seconds
    upload.quiet_cost = quiet_cost(sim, task, bits, upload.quiet_nats)
    upload.energy_j = user.max_power_w / network.amplifier_efficiency * seconds
    share_of_air = seconds * network.interference / (math.log(10) * len(sim.plan.holder))
    upload.noise = upload.loudness * share_of_air
    # The user's other waiting tasks are held up for as long as it sends.
    upload.harm = user.time_weight * (sim.devices[task.user].waiting - 1) * seconds
    upload.failures = 0.0
    # Where all decide at once, nobody sees the others' uploads.
    if upload.has_victims and sim.rules.who_decides == ONE_USER:
        _, subchannel = ends_of(sim.plan, link)
        _add_harm_to_uploads(sim, subchannel, uploads, upload)


@kernel
def _add_harm_to_uploads(sim: Simulation, subchannel: int, uploads: Array, upload: Record) -> None:
    """Uploads under way are slowed until they end, or until this one does."""
    for server in range(len(sim.network.servers)):
        other = sim.plan.holder[subchannel, server]
        if other == NOBODY or not sim.devices[other].rate_bps > 0:
            continue
        device = sim.devices[other]
        task = sim.tasks[device.sending]
        slow_bps = uploads[link_of(sim.plan, server, subchannel)].victim_bps
        overlap_s = min(upload.seconds, task.bits_left / max(slow_bps, TINY))
        delay_s = overlap_s * max(1 - slow_bps / device.rate_bps, 0.0)
        per_s = overhead_per_s(sim.network, sim.network.users[other], device.power_w)
        upload.harm += per_s * delay_s
        slack_s = seconds_left(sim.clock, task) - task.bits_left / device.rate_bps
        slack_s -= longest_run_s(task, sim.hosts[task.host])
        if 0 <= slack_s < delay_s:  # It would have been in time, and now is not.
            upload.failures += 1
