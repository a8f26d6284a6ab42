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


def loads(instance: Instance, outcome: Outcome) -> Array:
    """(servers,): the users that each has."""
    servers = (outcome.action[outcome.action > 0] - 1) // instance.num_subchannels
    return np.bincount(servers, minlength=instance.num_servers)


def server_rows(
    instance: Instance, link: Array, names: list[str], held: Array, most: Array
) -> list[str]:
    """Under a line of titles, each server's load and the name of who is on each subchannel."""
    cells = np.full(1 + instance.num_servers * instance.num_subchannels, ".", object)
    cells[link] = names  # Local users all land in cell 0, which is not shown.
    titles = [f"sub {index}" for index in range(instance.num_subchannels)]
    lines = ["server   load" + "".join(f"{title:>8}" for title in titles)]
    for server, row in enumerate(cells[1:].reshape(instance.num_servers, -1)):
        load = f"{held[server]}/{most[server]}"
        lines.append(f"{server:>6}{load:>7}" + "".join(f"{cell:>8}" for cell in row))
    return lines


def headline(instance: Instance, outcome: Outcome) -> str:
    return (
        f"overhead {outcome.overhead:,.2f} (all local {instance.local_overhead.sum():,.2f}), "
        f"{np.count_nonzero(outcome.action)} of {instance.num_users} offload"
    )


def describe(instance: Instance, action: Array) -> str:
    """A row for each server, with the user on each subchannel."""
    outcome = evaluate(instance, action)
    lost = losers(instance, outcome)
    names = [f"{user}!" if loses else str(user) for user, loses in enumerate(lost)]
    rows = server_rows(
        instance, outcome.action, names, loads(instance, outcome), capacity(instance)
    )
    lines = [headline(instance, outcome), *rows]
    local_users = " ".join(str(user) for user in np.flatnonzero(outcome.action == 0))
    lines.append(f"local: {local_users or 'nobody'}")
    if lost.any():
        lines.append("! pays more than locally")
    return "\n".join(lines) + "\n"
