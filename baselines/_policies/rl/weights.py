"""The file of the network's weights: an `.npz` without pickle."""

import numpy as np

from baselines._policies.rl.inputs import INPUTS, STATE
from baselines._policies.rl.options import TRAITS
from baselines._policies.rl.rounds import RoundsWeights
from mec_env._internal.kernels import TILE_ROWS
from mec_env._internal.support import COUNT, FINITE, PathLike, numbers, read_arrays, write_arrays

_KIND = "rl-weights"


def write_weights(path: PathLike, weights: RoundsWeights) -> None:
    write_arrays(path, _KIND, weights._asdict())


def read_weights(path: PathLike) -> RoundsWeights:
    """Every shape is checked here, because the compiled pass checks none."""
    arrays = read_arrays(path, _KIND)
    try:
        widths = numbers("widths", arrays["widths"], COUNT)
        layers = {name: numbers(name, arrays[name], FINITE) for name in RoundsWeights._fields[1:]}
        if widths.ndim != 1 or not widths.size or layers["hidden"].ndim != 3:
            raise ValueError("widths and hidden need a row for each round")
        rounds = len(widths)
        units = checked_units(layers["hidden"].shape[1])
        shapes = (STATE, TRAITS), (rounds, units, INPUTS), (rounds, STATE, units)
        for (name, layer), shape in zip(layers.items(), shapes, strict=True):
            if layer.shape != shape:
                raise ValueError(f"{name} has shape {layer.shape}, not {shape}")
    except (KeyError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} does not hold the weights of `rl`: {cause}") from None
    return RoundsWeights(widths, *(layer.astype(np.float32) for layer in layers.values()))


def checked_units(units: int) -> int:
    if units < 1 or units % TILE_ROWS:
        raise ValueError(
            f"the hidden units must be a positive multiple of {TILE_ROWS}, not {units}"
        )
    return units
