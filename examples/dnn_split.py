"""A user runs AlexNet's first `cut` layers, and may send the tensor there to a server."""

from baselines.benchmark import compare
from mec_env import Extension, Terms

CYCLES = [70e6, 224e6, 112e6, 150e6, 100e6, 59e6]  # One for each multiplication.
INPUT_BITS = [32 * values for values in (150_528, 46_656, 32_448, 64_896, 43_264, 9_216)]


class Split(Extension):
    def __init__(self, cut):
        self.head, self.tail, self.bits = sum(CYCLES[:cut]), sum(CYCLES[cut:]), INPUT_BITS[cut]

    def update(self, world):
        for row in world.arrived:
            after = [world.add_task(part_of=row, input_bits=0, cycles=self.head)]
            world.add_task(part_of=row, input_bits=self.bits, cycles=self.tail, after=after)

    def terms(self, world):  # Only the head has no input to send.
        is_host = [False] + [True] * len(world.state.hosts.hz)
        return Terms(closed=(world.state.users.input_bits[:, None] == 0) & is_host)


for cut in (1, 2, 5):
    print(compare(["greedy"], dynamic={"extensions": [Split(cut)], "duration_s": 5}, instances=2))
