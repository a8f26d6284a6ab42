"""An action as a table of text."""

import numpy as np

from mec_env._compiling import Array
from mec_env._model.instance import Instance
from mec_env._model.outcome import Outcome, evaluate


def losers(instance: Instance, outcome: Outcome) -> Array:
    """(users,) bool: who pays more than locally."""
    return outcome.user_overhead > instance.local_overhead


def capacity(instance: Instance) -> Array:
    """(servers,): the most users that each can take."""
    return np.minimum(instance.quota, instance.num_subchannels)


def headline(instance: Instance, outcome: Outcome) -> str:
    return (
        f"overhead {outcome.overhead:,.2f} (all local {instance.local_overhead.sum():,.2f}), "
        f"{np.count_nonzero(outcome.action)} of {instance.num_users} offload"
    )


def describe(instance: Instance, action: Array) -> str:
    """A row for each server, with the user on each subchannel."""
    outcome = evaluate(instance, action)
    lost = losers(instance, outcome)
    cells = np.full(1 + instance.num_servers * instance.num_subchannels, ".", object)
    for user, link in enumerate(outcome.action):
        cells[link] = f"{user}!" if lost[user] else str(user)
    titles = "".join(f"{f'sub {index}':>8}" for index in range(instance.num_subchannels))
    lines = [headline(instance, outcome), f"server   load{titles}"]
    rows = cells[1:].reshape(instance.num_servers, -1)
    for server, (row, most) in enumerate(zip(rows, capacity(instance), strict=True)):
        load = f"{np.count_nonzero(row != '.')}/{most}"
        lines.append(f"{server:>6}{load:>7}" + "".join(f"{cell:>8}" for cell in row))
    lines.append("local: " + (" ".join(map(str, np.flatnonzero(outcome.action == 0))) or "nobody"))
    if lost.any():
        lines.append("! pays more than locally")
    return "\n".join(lines) + "\n"
