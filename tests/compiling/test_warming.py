"""Compiling what a cache still lacks, as `make setup` does after a first table."""

import pytest

from baselines.benchmark._playing.warming import compile_together
from mec_env import DynamicEnv, Extension
from mec_env._compiling.cache import NotCachedError, looking


class NeedsAKernel(Extension):
    """Its method acts as a kernel does that is not in the cache."""

    def reset(self, world):
        if looking.get():
            raise NotCachedError


class Faulty(Extension):
    def reset(self, world):
        raise RuntimeError("a true fault")


def begin_episode(extension):
    DynamicEnv(scenario="small", duration_s=1, extensions=[extension]).reset(seed=0)


def test_a_kernel_that_only_an_extension_needs_is_compiled():
    begin_episode(NeedsAKernel())  # So that all the others are there.
    finished = []

    def exercise():
        begin_episode(NeedsAKernel())
        finished.append("extensions")

    compile_together({"extensions": exercise})
    assert finished == ["extensions"]


def test_a_true_fault_of_an_exercise_is_still_raised():
    with pytest.raises(ValueError, match="a true fault"):
        compile_together({"extensions": lambda: begin_episode(Faulty())})
