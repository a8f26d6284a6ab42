"""Awkward instances: unequal everything, time weights near 0, and users a metre from a server."""

import gymnasium as gym
import numpy as np
from hypothesis import strategies as st

from mec_env import Instance


def awkward(seed, users, servers, subchannels):
    rng = np.random.default_rng(seed)
    distance_m = rng.uniform(10, 150, (users, servers, 1))
    distance_m[rng.random(distance_m.shape) < 0.15] = 1
    fading = rng.exponential(size=(users, servers, subchannels))
    if rng.random() < 0.2:
        fading[:] = 1  # Subchannels tie.
    weights = rng.choice([0, 1e-9, 1e-3, 0.1, 0.5, 0.5, 0.9, 1], users)
    return Instance(
        gain=10 ** (-14.07 - 3.67 * np.log10(distance_m / 1000)) * fading,
        input_bits=rng.uniform(0.5e6, 8e6, users),
        cycles=rng.uniform(0.2e9, 2e9, users) if rng.random() < 0.7 else 1e9,
        local_hz=rng.choice([0.2e9, 0.5e9, 1e9], users),
        time_weight=weights if rng.random() < 0.7 else weights[0],
        max_power_w=rng.choice([0.05, 0.1, 1.0], users),
        server_hz=rng.uniform(1e9, 6e9, servers),
        quota=rng.integers(1, subchannels + 2, servers),
        amplifier_efficiency=rng.choice([1, 0.3]),
        interference=bool(rng.random() < 0.85),
    )


def instances(users=10, servers=4, subchannels=3):
    sizes = (st.integers(1, most) for most in (users, servers, subchannels))
    return st.builds(awkward, st.integers(0, 2**32), *sizes)


@st.composite
def instances_and_actions(draw):
    instance = draw(instances())
    users = instance.num_users
    links = st.integers(0, instance.gain[0].size)
    return instance, draw(st.lists(links, min_size=users, max_size=users))


def any_action(generator, space, count=()):
    """For a discrete space, one of the first eight choices."""
    shape = (*count, *space.shape)
    if space.dtype == np.float32:
        return generator.uniform(-1, 1, shape).astype(np.float32)
    return generator.integers(min(8, np.min(space.nvec if space.shape else 8)), size=shape)


IDS = [f"mec_env:{name}" for name in gym.registry if name.startswith("MEC-HetNet")]
"""Every id that the package registers, so that a new one is under contract from the start."""


def is_dynamic(env_id):
    return any(word in env_id for word in ("Dynamic", "Slots", "Suite"))
