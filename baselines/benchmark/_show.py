"""A film of one dynamic episode, with a panel for each policy."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from baselines._policies.dynamic.base import DynamicPolicy
from baselines._policies.dynamic.simple import Local
from mec_env import Scenario
from mec_env._internal.environments import Episode, Episodes
from mec_env._internal.pictures import Moment, draw_moments, pixels
from mec_env._internal.support import PathLike, replacing

_FRAMES, _FRAME_MS = 60, 300


def save_film(policies: Mapping[str, Any], scenario: Scenario, seed: int, path: PathLike) -> None:
    """A GIF. Uploads are brief, so a frame is the moment with most of them in its span of time."""
    if Path(path).suffix.lower() != ".gif":
        raise ValueError(f"a film is saved as a .gif file, not as {path}")
    for name, policy in policies.items():
        if not isinstance(policy, DynamicPolicy):
            raise ValueError(
                f"{name!r} plays in an environment of its own: film it there, with render_mode"
            )
    times_s = np.linspace(0, _last_arrival_s(scenario, seed), 1 + _FRAMES)[1:]
    reels = [_moments(policy, scenario, seed, times_s) for policy in policies.values()]
    first, *rest = (
        _frame(dict(zip(policies, moments, strict=True))) for moments in zip(*reels, strict=True)
    )
    with replacing(path) as draft:
        first.save(draft, "GIF", save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)


def _last_arrival_s(scenario: Scenario, seed: int) -> float:
    return Local().play([Episode(scenario, seed)])[0]["arrival_s"].max(initial=0)


def _moments(
    policy: DynamicPolicy, scenario: Scenario, seed: int, times_s: Any
) -> Iterator[Moment]:
    batch = Episodes.begun(policy._facing(scenario), [seed])
    choose = policy.chooser(batch, [seed])

    for time_s in times_s:
        busiest = batch.moment(0)
        while not batch.is_over() and batch.sims.clock["now_s"] < time_s:
            choose()
            batch.play(np.ones(1, bool))
            if np.count_nonzero(batch.plans.link) > np.count_nonzero(busiest.link):
                busiest = batch.moment(0)
        yield busiest


def _frame(moments: Mapping[str, Moment]) -> Image.Image:
    figure = draw_moments(moments)
    figure.set_dpi(70)
    return Image.fromarray(pixels(figure)).quantize(64, Image.Quantize.FASTOCTREE)
