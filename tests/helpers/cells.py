"""Small worlds that can be worked by hand."""

import dataclasses

import numpy as np
from hypothesis import strategies as st

from mec_env import DynamicEnv, Instance

TWO_CELLS = {"num_users": 3, "num_servers": 2, "num_subchannels": 1}
NEAR = Instance(gain=[[[1e-9], [0]], [[2e-9], [3e-10]], [[1e-12], [1e-9]]], quota=1, local_hz=1e9)
SEEDS = st.integers(0, 999)


def assert_same(state, other):
    np.testing.assert_equal(dataclasses.astuple(state), dataclasses.astuple(other))


def near(*rows, kind=DynamicEnv, **fields):
    env = kind(**TWO_CELLS, **fields)
    env.reset(options={"instance": NEAR, "tasks": [[*row, 3.36e6, 1e9] for row in rows]})
    return env
