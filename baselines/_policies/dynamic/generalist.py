"""`generalist`: one price network for all tasks, which chooses among `Options`.

`train/generalist.py` trains it, and it needs no torch to run.
"""

from collections.abc import Sequence
from pathlib import Path

from baselines._policies.dynamic.base import Chooser
from baselines._policies.dynamic.option_rows import COLUMNS, ShownOptions
from baselines._policies.dynamic.price_network import choice_of, read_weights
from baselines._policies.dynamic.tuned import TunedPrices
from mec_env._internal.environments import Episodes
from mec_env._internal.support import TASKS, PathLike

WEIGHTS = Path(__file__).with_name("generalist.npz")


class Generalist(TunedPrices):
    """A network that prices the few options of `tuned` anew, in any task of the suite.

    `weights` is a file that `train/generalist.py` wrote; by default the one that we ship.
    """

    name = "generalist"
    _tasks = TASKS

    def __init__(self, weights: PathLike = WEIGHTS, task: str | None = None) -> None:
        super().__init__(task)
        self._weights = read_weights(weights, len(COLUMNS), "generalist.py")

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        options = ShownOptions(batch, self._task_in(batch.scenario))

        def choose() -> None:
            rows = options.read()
            options.take(choice_of(self._weights, rows, options.menu))

        return choose
