"""A core: one of our own environments, single or a vector, as it is inside any wrappers."""

from collections.abc import Callable
from typing import Generic, TypeVar

from mec_env._envs.shared.batch import Batch
from mec_env._envs.shared.signature import Signature, signature_of
from mec_env._envs.shared.unchanging import Unchanging
from mec_env._model.scenario import Scenario

BatchT = TypeVar("BatchT", bound=Batch)


class Core(Unchanging, Generic[BatchT]):
    """It keeps all of its problem's state in one batch."""

    _batch_type: Callable[..., BatchT]
    """It makes the batch, from a count of environments and the user's settings."""
    _batch: BatchT

    @property
    def scenario(self) -> Scenario:
        """The scenario from which episodes are drawn, with every setting that was given."""
        return self._batch.scenario

    def _signature(self) -> Signature:
        return signature_of(self._batch)


def batch_of(core: Core[BatchT]) -> BatchT:
    """The batch of a core. For an environment that may have wrappers, use `batches_in`."""
    return core._batch


def swap_batch(core: Core[BatchT], batch: BatchT) -> None:
    """Let a core play another batch with the same spaces, from its next reset on."""
    core._batch = batch
