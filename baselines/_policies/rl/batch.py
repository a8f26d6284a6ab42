"""The compiled parts of a pass as steps of the torch network, over a batch of instances."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from baselines._policies.rl.forecast import Scratch, new_scratch
from baselines._policies.rl.gradient import pass_back
from baselines._policies.rl.inputs import INPUTS, STATE, Input, set_inputs
from baselines._policies.rl.options import (
    TRAITS,
    Group,
    Options,
    list_options,
    listed_width,
    narrow,
    new_options,
    options_at,
)
from mec_env import Instance
from mec_env._internal.kernels import (
    Array,
    Periods,
    entry,
    network_at,
    network_of,
    new_periods,
    set_instance,
)


class OptionBatch:
    """The options of instances of one size. A tensor's last axis is the options in use."""

    def __init__(self, instances: Sequence[Instance], wanted_width: int) -> None:
        shapes = {network_of(instance).gain.shape for instance in instances}
        if len(shapes) != 1:
            raise ValueError(f"the network takes instances of one size, not of {sorted(shapes)}")
        [shape] = shapes
        self.users, servers, _ = shape
        self.width = listed_width(shape, wanted_width)
        periods = new_periods(shape, len(instances))
        for index, instance in enumerate(instances):
            set_instance(periods, index, instance)
        self._options = new_options(shape, self.width, len(instances))
        self._scratch = new_scratch(self._options)
        ranked = np.empty(servers, np.uint32)
        gains = np.empty(servers)
        _list(periods, self._options, self.width, ranked, gains)

    def traits(self) -> Tensor:
        """(instances, TRAITS, options): what each option's first state is made from."""
        return torch.tensor(self._options.facts[:, :TRAITS, : self.width * self.users])

    def actions(self) -> Tensor:
        """(instances, options): the number that stands for each option in an action."""
        link = self._options.groups[:, Group.LINK, : self.width * self.users]
        return torch.from_numpy(1 + link.astype(np.int64))

    def narrow(self, state: Tensor, width: int) -> Tensor:
        """Keep each user's likeliest options, and return their state."""
        # A copy, because the backward pass of earlier rounds needs the options as they were.
        self._options = Options._make(array.copy() for array in self._options)
        kept = np.empty((len(state), 1, self.width * self.users), np.uint32)
        _narrow(self._options, state.detach().numpy(), self.width, width, kept)
        self.width = width
        columns = torch.from_numpy(kept[..., : width * self.users].astype(np.int64))
        return state.gather(2, columns.expand(-1, STATE, -1))

    def inputs(self, state: Tensor) -> Tensor:
        """(instances, INPUTS, options), from a state of (instances, STATE, options)."""
        return _Inputs.apply(state, self._options, self._scratch)


class _Inputs(torch.autograd.Function):
    """`set_inputs` as a step that torch can differentiate, by way of `pass_back`."""

    @staticmethod
    def forward(context: Any, state: Tensor, options: Options, scratch: Scratch) -> Tensor:
        inputs = np.empty((len(state), INPUTS, state.shape[2]), np.float32)
        inputs[:, Input.STATE :] = state.detach().numpy()
        _forward(options, scratch, inputs)
        context.arrays = options, scratch, inputs
        return torch.from_numpy(inputs)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None, None]:
        gradient = gradients[0].numpy().copy()
        options, scratch, inputs = context.arrays
        _backward(options, scratch, inputs, gradient)
        return torch.from_numpy(gradient[:, Input.STATE :]), None, None


@entry
def _list(periods: Periods, batch: Options, width: int, ranked: Array, gains: Array) -> None:
    for i in range(len(periods.gain)):
        list_options(network_at(periods, i), options_at(batch, i), width, ranked, gains)


@entry
def _narrow(batch: Options, state: Array, width: int, fewer: int, kept: Array) -> None:
    for i in range(len(state)):
        narrow(options_at(batch, i), state[i, 0], width, fewer, kept[i, 0])


@entry
def _forward(batch: Options, scratch: Scratch, inputs: Array) -> None:
    for i in range(len(inputs)):
        set_inputs(options_at(batch, i), inputs.shape[2], scratch, inputs[i])


@entry
def _backward(batch: Options, scratch: Scratch, inputs: Array, gradient: Array) -> None:
    for i in range(len(inputs)):
        # Working the terms out again is cheaper than keeping every round's.
        set_inputs(options_at(batch, i), inputs.shape[2], scratch, inputs[i])
        pass_back(options_at(batch, i), scratch, inputs[i], gradient[i])
