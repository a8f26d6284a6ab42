"""Cells that share a mast, which lists such as OpenCelliD's give a row each."""

import warnings

import numpy as np

from mec_env._compiling import Array
from mec_env._cost_model.network import SERVER_FIELDS
from mec_env._frozen import FrozenDict
from mec_env._maps.sites import in_metres

SAME_MAST_M = 5.0
"""Sites so near each other are taken for cells on one mast. It is our choice."""


def merged_sites(sites: FrozenDict | None, within_m: float | None) -> FrozenDict | None:
    """The server sites that are left after merging. None only warns, and 0 keeps every row."""
    if sites is None:
        if within_m:
            raise ValueError("merge_sites_m merges server_sites, and there are none")
        return None
    if within_m == 0:
        return sites
    [points_m] = in_metres(sites)
    leaders = _leaders(points_m, within_m or SAME_MAST_M)
    kept = np.unique(leaders)
    if len(kept) == len(leaders):
        return sites
    if within_m is None:
        warnings.warn(
            f"server_sites: {len(leaders) - len(kept):,} of {len(leaders):,} sites lie within "
            f"{SAME_MAST_M:g} m of an earlier one, as cells on one mast do, and each is a server; "
            f"set merge_sites_m={SAME_MAST_M:g} for {len(kept):,} servers, or 0 to keep them all",
            stacklevel=3,
        )
        return sites
    columns = {name: np.array(values) for name, values in sites.items()}
    for name in SERVER_FIELDS:
        if name not in columns:
            continue
        others = np.sum(columns[name] != columns[name][leaders])
        if others:
            warnings.warn(
                f"merge_sites_m: {others:,} merged sites have another {name} than the first of "
                "their group, whose value is used",
                stacklevel=3,
            )
    return FrozenDict({name: tuple(column[kept].tolist()) for name, column in columns.items()})


def _leaders(points_m: Array, within_m: float) -> Array:
    """For each site, the first kept site within reach. So a street of sites forms no chain."""
    from scipy.spatial import KDTree

    tree = KDTree(points_m)
    leaders = np.arange(len(points_m))
    distances_m, _ = tree.query(points_m, k=2)  # The nearest to a site is the site itself.
    is_free = distances_m[:, 1] <= within_m
    for site in np.flatnonzero(is_free).tolist():
        if is_free[site]:
            near = np.array(tree.query_ball_point(points_m[site], within_m))
            leaders[near[is_free[near]]] = site
            is_free[near] = False
    return leaders
