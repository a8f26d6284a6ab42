"""Split inference as an extension: a user runs AlexNet's first layers, and may offload the rest.

Each task becomes two parts. The head must run on the user's device. The tail starts after it, and
its input is the tensor at the cut.

    python examples/dnn_split.py

It prints a table for each of three cuts. A later cut leaves the user more work and less to send.
"""

import numpy as np

from baselines.benchmark import compare
from mec_env import Extension, Terms, World

# AlexNet's five convolutions, and then its dense layers together.
CYCLES = [70e6, 224e6, 112e6, 150e6, 100e6, 59e6]  # One for each multiplication.
INPUT_VALUES = [150_528, 46_656, 32_448, 64_896, 43_264, 9_216]
BITS_PER_VALUE = 32
CUTS = (1, 2, 5)  # After each of the three layers that pool, where the tensor shrinks.


class Split(Extension):
    """Cuts every task after its first `cut` layers."""

    def __init__(self, cut: int) -> None:
        self.head_cycles = sum(CYCLES[:cut])
        self.tail_cycles = sum(CYCLES[cut:])
        self.tail_bits = BITS_PER_VALUE * INPUT_VALUES[cut]

    def update(self, world: World) -> None:
        """Give each new task its two parts."""
        for row in world.arrived:
            head = world.add_task(part_of=row, input_bits=0, cycles=self.head_cycles)
            world.add_task(
                part_of=row, input_bits=self.tail_bits, cycles=self.tail_cycles, after=[head]
            )

    def terms(self, world: World) -> Terms:
        """Close every host to a head. The places are local, and then each host."""
        state = world.state
        has_head = state.users.input_bits == 0  # Only a head has no input to send.
        closed = np.zeros((len(has_head), 1 + len(state.hosts.hz)), bool)  # (users, places)
        closed[has_head, 1:] = True
        return Terms(closed=closed)


for cut in CUTS:
    dynamics = {"extensions": [Split(cut)], "duration_s": 5}
    print(compare(["greedy"], dynamic=dynamics, instances=2))
