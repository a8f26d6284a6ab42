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
        layers = {
            name: numbers(name, arrays[name], FINITE) for name in ("start", "hidden", "update")
        }
        if widths.ndim != 1 or not widths.size or layers["hidden"].ndim != 3:
            raise ValueError("widths and hidden need a row for each round")
        rounds = len(widths)
        units = checked_units(layers["hidden"].shape[1])
        shapes = {
            "start": (STATE, TRAITS),
            "hidden": (rounds, units, INPUTS),
            "update": (rounds, STATE, units),
        }
        for name, shape in shapes.items():
            if layers[name].shape != shape:
                raise ValueError(f"{name} has shape {layers[name].shape}, not {shape}")
    except (KeyError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} does not hold the weights of `rl`: {cause}") from None
    return RoundsWeights(
        widths=widths,
        start=layers["start"].astype(np.float32),
        hidden=layers["hidden"].astype(np.float32),
        update=layers["update"].astype(np.float32),
    )


def checked_units(units: int) -> int:
    """Refuse a number of hidden units that does not fill the whole tiles of `multiply`."""
    if units < 1 or units % TILE_ROWS:
        raise ValueError(
            f"the hidden units must be a positive multiple of {TILE_ROWS}, not {units}"
        )
    return units
