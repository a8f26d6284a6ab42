"""What each answer would cost the tasks that are present, if nothing more arrived.

The estimates take the asked user to send at full power, and the channels to stay as they are.
"""

import math

from mec_env._compiling import Array, kernel, record
from mec_env._cost_model.communication import overhead_per_s, rate_bps
from mec_env._cost_model.computation import total_server_hz
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, Record, ends_of, link_of
from mec_env._dynamic.answers import local_run
from mec_env._dynamic.routes import has_seat, is_free
from mec_env._dynamic.simulation import APART, World, seconds_left

ESTIMATE = record(
    *("cost", "upload", "quiet_upload", "upload_harm", "execution", "execution_harm"),
    *("failures", "energy_j", "work_s", "noise"),
    *("upload_s", "execution_s"),  # The second counts the travel too.
    "remaining_s",  # The host's work that would still be there when the task is.
    "upload_failures",  # Among the uploads that it would slow.
    "fails",  # 1 if the task itself would.
    "victim_bps",  # For a link in use: its rate if the asked user sent on the same subchannel.
    "quiet_nats",  # log(1 + SNR)
    ("is_free", "i8"),
)
"""The manual's page on observations explains the first fields."""


@kernel
def estimate(
    network: Network,
    plan: Plan,
    world: World,
    user: int,
    sees_all: bool,
    demand: Array,
    estimates: Array,
) -> float:
    """Estimate local, waiting and each upload that leads anywhere. Return the shortest upload.

    Without `sees_all`, other users' channels and uploads are left out.
    """
    task, chooser = world.tasks[world.devices[user].oldest], network.users[user]
    _estimate_local(network, world, task, estimates[LOCAL])
    best_nats, least_s = 0.0, math.inf
    forwards = world.hosts[len(world.hosts) - 1].bps > 0
    for subchannel in range(len(plan.holder)):
        noise, senders = _survey(network, plan, world, user, subchannel, demand, estimates)
        for server in range(len(network.servers)):
            link = link_of(plan, server, subchannel)
            it = estimates[link]
            best_nats = max(best_nats, it.quiet_nats)
            it.is_free = (forwards or has_seat(world, server)) and is_free(
                network, plan, user, link
            )
            if it.is_free:
                it.noise = noise - demand[server] * it.quiet_nats
                _estimate_upload(network, plan, world, task, link, sees_all and senders, estimates)
                least_s = min(least_s, it.upload_s)
    waiting = estimates[len(estimates) - 1]
    _clear(waiting)
    waiting.cost = chooser.time_weight * world.clock[0].slot_s
    waiting.quiet_upload = _quiet_upload(network, world, task, best_nats)
    total_hz = total_server_hz(network)
    waiting.execution = chooser.time_weight * task.cycles * len(network.servers) / total_hz
    waiting.execution_s = task.cycles * len(network.servers) / total_hz
    waiting.failures = seconds_left(world, task) <= world.clock[0].slot_s
    return least_s


@kernel
def join(
    network: Network, world: World, task: Record, upload: Record, there: Record, it: Record
) -> None:
    """Make `it` the estimate of a route, from that of its upload and that of its host."""
    it.upload, it.quiet_upload, it.upload_harm = (
        upload.upload,
        upload.quiet_upload,
        upload.upload_harm,
    )
    it.upload_s, it.energy_j, it.noise = upload.upload_s, upload.energy_j, upload.noise
    it.execution_s, it.execution_harm = there.execution_s, there.execution_harm
    it.work_s, it.remaining_s = there.work_s, there.remaining_s
    it.execution = network.users[task.user].time_weight * it.execution_s
    is_late = it.upload_s + it.execution_s > seconds_left(world, task)
    it.fails = is_late or it.energy_j > world.devices[task.user].charge_j
    it.failures = upload.upload_failures + there.failures + it.fails
    it.cost = it.upload + it.upload_harm + it.execution + it.execution_harm
    it.cost += world.clock[0].failure_cost * it.failures


@kernel
def _clear(it: Record) -> None:
    it.upload = it.quiet_upload = it.upload_harm = it.execution = it.execution_harm = 0.0
    it.energy_j = it.work_s = it.noise = 0.0


@kernel
def _estimate_local(network: Network, world: World, task: Record, it: Record) -> None:
    clock, weight = world.clock[0], network.users[task.user].time_weight
    _clear(it)
    end_s, it.energy_j, fails = local_run(
        network, world, task, task.cycles, network.users[task.user].local_hz
    )
    it.work_s = max(world.devices[task.user].free_at_s - clock.now_s, 0.0)
    it.execution, it.failures = weight * (end_s - clock.now_s), fails
    it.cost = clock.failure_cost if fails else it.execution + (1 - weight) * it.energy_j


@kernel
def _survey(
    network: Network,
    plan: Plan,
    world: World,
    user: int,
    subchannel: int,
    demand: Array,
    estimates: Array,
) -> tuple[float, bool]:
    """How loud the user is on a subchannel, summed over servers by demand; and whether it harms."""
    noise, senders = 0.0, False
    for server in range(len(network.servers)):
        link, other = link_of(plan, server, subchannel), plan.holder[subchannel, server]
        received_w = network.users[user].max_power_w * network.gain[user, server, subchannel]
        estimates[link].quiet_nats = math.log(1 + received_w / network.noise_w)
        noise += demand[server] * estimates[link].quiet_nats
        if other != NOBODY and network.interference:
            signal_w = world.devices[other].power_w * network.gain[other, server, subchannel]
            sinr = signal_w / (world.heard_w[link] + received_w)
            estimates[link].victim_bps, senders = rate_bps(network, sinr), True
    return noise, senders


@kernel
def _quiet_upload(network: Network, world: World, task: Record, nats: float) -> float:
    user = network.users[task.user]
    seconds = task.input_bits * math.log(2) / (network.bandwidth_hz * max(nats, 1e-99))
    return overhead_per_s(network, user, user.max_power_w) * min(seconds, seconds_left(world, task))


@kernel
def _estimate_upload(
    network: Network,
    plan: Plan,
    world: World,
    task: Record,
    link: int,
    harms: bool,
    estimates: Array,
) -> None:
    it, user, device = estimates[link], network.users[task.user], world.devices[task.user]
    (server, subchannel), left_s = ends_of(plan, link), seconds_left(world, task)
    sinr = user.max_power_w * network.gain[task.user, server, subchannel] / world.heard_w[link]
    upload_s = min(task.input_bits / rate_bps(network, sinr), left_s)
    it.upload = overhead_per_s(network, user, user.max_power_w) * upload_s
    it.quiet_upload = _quiet_upload(network, world, task, it.quiet_nats)
    it.energy_j = user.max_power_w / network.amplifier_efficiency * upload_s
    it.noise *= upload_s * network.interference / (math.log(10) * len(plan.holder))
    it.upload_s, it.upload_failures = upload_s, 0.0
    it.upload_harm = user.time_weight * (device.waiting - 1) * upload_s
    if harms:
        _add_upload_harm(network, plan, world, subchannel, upload_s, estimates, it)


@kernel
def _add_upload_harm(
    network: Network,
    plan: Plan,
    world: World,
    subchannel: int,
    upload_s: float,
    estimates: Array,
    it: Record,
) -> None:
    """Uploads under way are slowed until they end, or until this one does."""
    for server in range(len(network.servers)):
        other = plan.holder[subchannel, server]
        if other == NOBODY or not world.devices[other].rate_bps > 0:
            continue
        device, slow_bps = (
            world.devices[other],
            estimates[link_of(plan, server, subchannel)].victim_bps,
        )
        task = world.tasks[device.sending]
        overlap_s = min(upload_s, task.bits_left / max(slow_bps, 1e-99))
        delay_s = overlap_s * max(1 - slow_bps / device.rate_bps, 0.0)
        it.upload_harm += overhead_per_s(network, network.users[other], device.power_w) * delay_s
        slack_s = seconds_left(world, task) - task.bits_left / device.rate_bps
        host = world.hosts[task.host]
        slack_s -= task.cycles_left * (1 if host.scheduler == APART else host.held) / host.hz
        it.upload_failures += 0 <= slack_s < delay_s
