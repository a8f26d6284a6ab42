"""The paper's equations, plainly and slowly. They share no code with the kernels."""

import itertools
import math

import numpy as np
from scipy.optimize import brentq


def ends(instance, link):
    return divmod(int(link) - 1, instance.num_subchannels)


def admitted(instance, action):
    def strength(user):
        return -instance.gain[(user, *ends(instance, action[user]))], user

    carried = [0] * instance.num_users
    seats = list(instance.quota)
    for user in sorted(np.flatnonzero(action), key=strength):
        server = ends(instance, action[user])[0]
        if action[user] not in carried and seats[server]:
            carried[user] = int(action[user])
            seats[server] -= 1
    return carried


def heard_w(instance, action, powers, user):
    server, subchannel = ends(instance, action[user])
    others = [n for n in powers if n != user and ends(instance, action[n])[1] == subchannel]
    interference = sum(powers[n] * instance.gain[n, server, subchannel] for n in others)
    return instance.noise_w + instance.interference * interference


def upload_s(instance, user, sinr):
    return instance.input_bits[user] * math.log(2) / (instance.bandwidth_hz * math.log1p(sinr))


def upload_overhead(instance, user, power_w, sinr_per_w):
    weight, seconds = instance.time_weight[user], upload_s(instance, user, power_w * sinr_per_w)
    return weight * seconds + (1 - weight) * power_w / instance.amplifier_efficiency * seconds


def best_power(instance, user, sinr_per_w):
    weight = instance.time_weight[user]
    energy = (1 - weight) / instance.amplifier_efficiency

    def phi(p):
        return energy * math.log1p(p * sinr_per_w) - (weight + energy * p) / (1 / sinr_per_w + p)

    low, high = instance.min_power_w, instance.max_power_w[user]
    return high if phi(high) <= 0 else low if phi(low) >= 0 else brentq(phi, low, high, xtol=1e-16)


def outcome(instance, action):
    action = admitted(instance, action)
    gain = {n: instance.gain[(n, *ends(instance, link))] for n, link in enumerate(action) if link}
    powers = {n: instance.max_power_w[n] for n in gain}
    for _ in range(2):
        powers = {
            n: best_power(instance, n, gain[n] / heard_w(instance, action, powers, n)) for n in gain
        }
    claim = np.sqrt(np.maximum(instance.time_weight, 1e-6) * instance.cycles)
    latency = instance.cycles / instance.local_hz
    energy = instance.kappa * instance.cycles * instance.local_hz**2
    power, cpu = np.zeros((2, instance.num_users))
    for n in gain:
        server = ends(instance, action[n])[0]
        mates = [k for k in gain if ends(instance, action[k])[0] == server]
        power[n], cpu[n] = powers[n], instance.server_hz[server] * claim[n] / claim[mates].sum()
        seconds = upload_s(instance, n, powers[n] * gain[n] / heard_w(instance, action, powers, n))
        latency[n] = seconds + instance.cycles[n] / cpu[n]
        energy[n] = powers[n] / instance.amplifier_efficiency * seconds
    overhead = instance.time_weight * latency + (1 - instance.time_weight) * energy
    return {
        "action": action,
        "overhead": overhead.sum(),
        "user_overhead": overhead,
        "latency_s": latency,
        "energy_j": energy,
        "power_w": power,
        "cpu_hz": cpu,
    }


def actions_without_a_shared_link(instance):
    for action in itertools.product(range(1 + instance.gain[0].size), repeat=instance.num_users):
        links = [link for link in action if link]
        if len(set(links)) == len(links):
            yield action
