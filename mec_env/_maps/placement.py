"""Where servers and users stand: anywhere in a square, or on real sites."""

import math
from typing import NamedTuple

from mec_env._compiling import Array, kernel
from mec_env._compiling.random_stream import below, uniform
from mec_env._cost_model.network import Network

# The columns of a table of sites.
_X_M = 0
_Y_M = 1
_SERVER_HZ = 2
_QUOTA = 3

_BEFORE_ANY_SITE = (-1.0, -1)
"""A squared distance and an index that come before those of every site."""


class Map(NamedTuple):
    area_m: float
    server_sites: Array
    """(sites, 2) in metres; no rows if servers are spread at random. If sites have a server_hz
    or a quota of their own, those are two more columns, with 0 for the one that is drawn."""
    user_sites: Array
    """(sites, 2): the same for users."""


@kernel
def own_values(site_map: Map) -> tuple[bool, bool]:
    """Whether the sites have their own server_hz, and their own quota."""
    if site_map.server_sites.shape[1] <= _SERVER_HZ:
        return False, False
    return site_map.server_sites[0, _SERVER_HZ] > 0, site_map.server_sites[0, _QUOTA] > 0


@kernel
def place_servers(site_map: Map, network: Network, stream: Array) -> None:
    """Place the servers, and with them the users who stand on sites."""
    # The neighbourhood's centre is a site, so that it never falls where the map is empty.
    centres = site_map.server_sites
    if len(site_map.server_sites) <= len(network.servers) and len(site_map.user_sites):
        centres = site_map.user_sites
    if len(centres):
        centre = centres[below(stream, len(centres))]
        _take_server_sites(site_map.server_sites, centre, network.servers)
        _take_user_sites(site_map.user_sites, centre, network.users)
    if not len(site_map.server_sites):
        around_users = len(site_map.user_sites) > 0
        box = _box(network.users, site_map.area_m) if around_users else _square(site_map.area_m)
        _scatter(network.servers, box, stream)


@kernel
def place_users(site_map: Map, network: Network, stream: Array) -> None:
    """Place the users who do not stand on sites."""
    if not len(site_map.user_sites):
        around_servers = len(site_map.server_sites) > 0
        box = _box(network.servers, site_map.area_m) if around_servers else _square(site_map.area_m)
        _scatter(network.users, box, stream)


@kernel
def _square(side_m: float) -> tuple[float, float, float, float]:
    return 0.0, 0.0, side_m, side_m


@kernel
def _box(placed: Array, side_m: float) -> tuple[float, float, float, float]:
    """West, south, width and height of what is placed; a square of `side_m` around one point."""
    west = math.inf
    south = math.inf
    east = -math.inf
    north = -math.inf
    for index in range(len(placed)):
        west = min(west, placed[index].x_m)
        east = max(east, placed[index].x_m)
        south = min(south, placed[index].y_m)
        north = max(north, placed[index].y_m)
    if west == east and south == north:
        return west - side_m / 2, south - side_m / 2, side_m, side_m
    return west, south, east - west, north - south


@kernel
def _scatter(records: Array, box: tuple[float, float, float, float], stream: Array) -> None:
    west, south, width, height = box
    for index in range(len(records)):
        records[index].x_m = west + width * uniform(stream)
        records[index].y_m = south + height * uniform(stream)


@kernel
def _take_server_sites(sites: Array, centre: Array, servers: Array) -> None:
    """Put the servers on the sites nearest the centre, if there are sites."""
    if len(sites) == 0:
        return
    last = _BEFORE_ANY_SITE
    for index in range(len(servers)):
        last = _next_site(sites, centre, last, len(servers))
        _, site = last
        server = servers[index]
        server.x_m = sites[site, _X_M]
        server.y_m = sites[site, _Y_M]
        if sites.shape[1] > _SERVER_HZ:
            server.server_hz = sites[site, _SERVER_HZ]
            server.quota = int(sites[site, _QUOTA])


@kernel
def _take_user_sites(sites: Array, centre: Array, users: Array) -> None:
    """Put the users on the sites nearest the centre, if there are sites."""
    if len(sites) == 0:
        return
    last = _BEFORE_ANY_SITE
    for index in range(len(users)):
        last = _next_site(sites, centre, last, len(users))
        _, site = last
        users[index].x_m = sites[site, _X_M]
        users[index].y_m = sites[site, _Y_M]


@kernel
def _next_site(
    sites: Array, centre: Array, last: tuple[float, int], wanted: int
) -> tuple[float, int]:
    """The squared distance and the index of the next nearest site to the centre, after `last`.

    If all sites are wanted, they come in their own order.
    """
    _, last_site = last
    nearest = (math.inf, last_site + 1)
    if len(sites) <= wanted:
        return nearest
    for site in range(len(sites)):
        east_m = sites[site, _X_M] - centre[_X_M]
        north_m = sites[site, _Y_M] - centre[_Y_M]
        square_m = east_m**2 + north_m**2
        # Pairs compare by distance first, and then by index.
        if last < (square_m, site) < nearest:
            nearest = (square_m, site)
    return nearest
