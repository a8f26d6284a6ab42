"""One simulation, copied into many futures that are drawn anew: what a planner plays."""

from collections.abc import Iterator, Sequence

import numpy as np

from mec_env._compiling import Array
from mec_env._dynamic.simulation import with_room
from mec_env._dynamic.start import redraw
from mec_env._envs.dynamic.environments.episodes import Episodes

_KIND_OF_TASK = ["input_bits", "cycles", "deadline_s", "label"]
"""The fields in which a drawn task takes after one that has arrived."""


class Futures(Episodes):
    """A batch that is filled again and again, from a simulation of the same scenario."""

    def branch(
        self, source: Episodes, i: int, copies: int, until_s: float, seed: Sequence[int]
    ) -> None:
        """Fill the batch with futures of simulation `i`, each `copies` times in a row.

        No task arrives from `until_s` on. Each future counts as a new episode, so a reader goes
        over its past anew: that is how a rule gets its memory of the offered load.
        """
        clock = source.sims.clock[i]
        generator = np.random.default_rng(seed)
        past = source.sims.tasks[i, : clock["arrived"]]

        # Copy the present into the first simulation of each future, without the tasks to come.
        self.sims = with_room(self.sims, len(past))
        for ours, theirs in zip(_arrays(self.sims), _arrays(source.sims), strict=True):
            row = _bytes(past[None] if theirs is source.sims.tasks else theirs[i : i + 1])
            _bytes(ours)[::copies, : row.size] = row
        self.advances += 1
        self.sims.clock["episode"] = self.advances
        self.labels = [source.labels[i]] * self.count

        # Draw each future once.
        if clock["replayed"]:  # Only its past says what a trace may bring.
            arrivals = past[past["part_of"] < 0]
            counts = np.bincount(arrivals["user"], minlength=self.scenario.num_users)
            self.sims.devices["arrival_rate_hz"] = counts / until_s
        else:
            until_s = min(until_s, self.scenario.dynamics["duration_s"])
        for first in range(0, self.count, copies):
            self.sims = redraw(self.scenario, self.sims, first, generator, self._calls, until_s)
            if clock["replayed"]:
                drawn = self.sims.tasks[first, len(past) : self.sims.clock["tasks"][first]]
                drawn[_KIND_OF_TASK] = generator.choice(arrivals, len(drawn))[_KIND_OF_TASK]

        # Repeat it in the simulations that follow.
        for rows in map(_bytes, _arrays(self.sims)):
            for copy in range(1, copies):
                rows[copy::copies] = rows[::copies]
        if source.hooks:
            self.hooks = {k: source.hooks[i].copied_to(self, k) for k in range(self.count)}


def _arrays(held: tuple) -> Iterator[Array]:
    """Every array in a tuple of arrays and tuples."""
    for part in held:
        if isinstance(part, tuple):
            yield from _arrays(part)
        else:
            yield part


def _bytes(array: Array) -> Array:
    """A view with a row of bytes for each simulation. NumPy would copy records field by field."""
    return array.reshape(len(array), -1).view(np.uint8)
