"""What the two single static environments share: their picture."""

from typing import Generic, TypeVar

import numpy as np

from mec_env._compiling import Array
from mec_env._cost_model.network import LOCAL, Network
from mec_env._envs.shared.single import ObservationT, SingleEnv
from mec_env._envs.static.batch import StaticBatch
from mec_env._model.instance import Instance
from mec_env._model.sampling import copy_of

StaticBatchT = TypeVar("StaticBatchT", bound=StaticBatch)


class StaticEnv(SingleEnv[StaticBatchT, ObservationT], Generic[StaticBatchT, ObservationT]):
    """Its picture is of the period that the last step decided, though the next may be in place."""

    def _network_to_show(self) -> Network:
        return copy_of(self._batch.periods, 0)

    def render(self) -> Array | str | None:
        """Show the choices of the last step, or after a reset the instance with everyone local.

        Returns:
            Pixels for the mode "rgb_array", text for "ansi", and None for "human".
        """
        if self._shown is None:
            return self._viewer.show((self.instance, np.full(self.scenario.num_users, LOCAL)))
        return self._viewer.show((Instance._of(self._shown), self._batch.plans.link[0]))
