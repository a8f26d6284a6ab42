"""All of a user's routes at once, for the arrays of a `State`.

Whether a route is open, and how long forwarding takes, is asked of the kernels in `routes.py`,
which work on arrays too. A rate and a sum of delays cannot be: the kernels round differently in the
last bit, and rules choose by these numbers, so neither side may change. Each such function names
its kernel, and `tests/dynamic/test_routes.py` holds the two together.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from mec_env._compiling import Array
from mec_env._dynamic.routes import can_send, forwarding_s, has_seat, takes_forwarded
from mec_env._settings.value_types import Integer

if TYPE_CHECKING:
    from mec_env._envs.dynamic.public.state import State
    from mec_env._model.extension import TermArrays

_NATS_IN_A_BIT = math.log(2)
_SLOWEST_BPS = 1e-99
"""Stands for a rate of 0, so that nobody divides by that."""


def rates_bps(bandwidth_hz: float | Array, received_w: Array, heard_w: Array) -> Array:
    """Shannon's rate, as the cost model's `rate_bps` has it."""
    return bandwidth_hz / _NATS_IN_A_BIT * np.log1p(received_w / heard_w)


def open_routes(
    state: "State", user: Integer, gain: Array, terms: "TermArrays | None"
) -> tuple[Array, ...]:
    """The server, the subchannel and the host of each open route of a user who has this `gain`.

    If no host takes forwarded tasks, the servers and the hosts are the very same array.
    """
    hosts = state.hosts
    is_usable = can_send(state.sender, gain, state.send_queue)
    admits = has_seat(hosts)
    if terms:
        admits &= ~terms.closed[user, 1:]
    forwarded = takes_forwarded(hosts)
    if not forwarded.any():
        server, subchannel = (is_usable & admits[:, None]).nonzero()
        return server, subchannel, server
    is_own_host = np.eye(len(is_usable), len(hosts.hz), dtype=bool)
    leads_to = (is_own_host | forwarded) & admits  # (servers, hosts)
    return np.nonzero(is_usable[..., None] & leads_to[:, None])


def route_times_s(
    state: "State",
    user: Integer,
    terms: "TermArrays | None",
    server: Array,
    host: Array,
    rate_bps: Array,
) -> tuple[Array, Array]:
    """For each route, what the kernels `upload_s` and `delays_s` give for the user's first task."""
    bits = state.users.input_bits[user]
    uploaded_bits = bits
    delays_s = np.zeros(len(host))
    if terms:  # What is sent then depends on the host, as in `bits_to`.
        bits = np.maximum(bits + terms.input_bits[user, 1:], 0)
        uploaded_bits = bits[host]
        delays_s += (terms.before_s + terms.after_s)[user, 1 + host]
    if host is not server:
        is_forwarded = host != server
        delays_s += is_forwarded * forwarding_s(state.hosts, bits)[host]
    if state.send_queue:
        delays_s += np.maximum(state.users.send_wait_s[user], state.hosts.send_wait_s[server])
    return uploaded_bits / np.maximum(rate_bps, _SLOWEST_BPS), delays_s
