"""Fail unless two folders of results hold the same overhead for every policy and instance."""

import sys

import numpy as np

from baselines.benchmark import Results

ROUNDING = 1e-9
"""Releases of NumPy may add up the same numbers in another order, which changes the last digits."""
NEEDS_TORCH = "learned"
"""The usual install may have this policy, and the other never has."""


def main(usual_folder: str, other_folder: str) -> None:
    usual = Results.load(usual_folder).policies
    usual.pop(NEEDS_TORCH, None)
    other = Results.load(other_folder).policies
    if list(other) != list(usual):
        sys.exit(f"{other_folder} has the policies {list(other)}, not {list(usual)}")
    for name in usual:
        np.testing.assert_allclose(
            other[name]["overhead"],
            usual[name]["overhead"],
            rtol=ROUNDING,
            equal_nan=False,
            err_msg=f"the overheads of {name} in {other_folder} are not those in {usual_folder}",
        )
    print(f"{other_folder} has the overheads of {usual_folder}, for all {len(usual)} policies.")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
