"""An extension's random numbers, kept so that every policy meets the same ones.

`reset` and `update` run at the same moments under every policy, and draw from one stream. How often
the other methods run depends on the policy and on the form of the environment. So they draw from
streams of their own, and leave that one where it was.
"""

import hashlib
from typing import Any

import numpy as np


class Draws:
    """One generator, which is moved to another stream and back.

    It stays the same object throughout, because an extension may keep it in an attribute.
    """

    def __init__(self, generator: np.random.Generator, is_in_use: bool = False) -> None:
        self.generator = generator
        self._is_in_use = is_in_use
        """Moving it takes time, which is saved until the extension has asked for it."""
        self._occasion: tuple[Any, ...] | None = None
        self._main_state: Any = None

    def hand_out(self) -> np.random.Generator:
        if not self._is_in_use:
            self._is_in_use = True
            if self._occasion is not None:
                self.step_aside(self._occasion)
        return self.generator

    def step_aside(self, occasion: tuple[Any, ...]) -> None:
        """Until `come_back`, draw numbers that depend only on the seed and on the occasion."""
        self._occasion = occasion
        if not self._is_in_use:
            return
        self._main_state = self.generator.bit_generator.state
        # NumPy's generator goes round a cycle of 2**128 places. Its seed chose the cycle, `inc`,
        # and a hash now chooses a place on it.
        cycle = self._main_state["state"]["inc"]
        digest = hashlib.blake2b(repr((cycle, occasion)).encode(), digest_size=16).digest()
        self.generator.bit_generator.state = {
            "bit_generator": "PCG64",
            "state": {"state": int.from_bytes(digest), "inc": cycle},
            "has_uint32": 0,
            "uinteger": 0,
        }

    def come_back(self) -> None:
        if self._main_state is not None:
            self.generator.bit_generator.state = self._main_state
        self._occasion = None
        self._main_state = None
