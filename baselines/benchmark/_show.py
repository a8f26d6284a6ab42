"""What policies do with one instance or episode, side by side: a picture, or a film."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from PIL import Image

from baselines._policies.base import links_and_caps
from baselines._policies.dynamic.base import DynamicPolicy
from baselines._policies.dynamic.simple import Local
from baselines._types import PoliciesLike
from baselines.benchmark._playing.submissions import entrants_of
from mec_env import Scenario, evaluate
from mec_env._internal.environments import Episode, Episodes
from mec_env._internal.kernels import Array
from mec_env._internal.pictures import Moment, draw, draw_moments, pixels, save_figure
from mec_env._internal.support import PathLike, replacing

# Our choices, for a film that is slow enough to follow and small enough for a web page.
_FRAMES = 60
_FRAME_MS = 300
_DOTS_PER_INCH = 70
_COLOURS = 64


def save_picture(policies: PoliciesLike, scenario: Scenario, seed: int, path: PathLike) -> None:
    """The links that each policy chooses for one instance."""
    instance = scenario.sample(seed)
    outcomes = {}
    for name, entrant in entrants_of(policies, scenario).items():
        links, caps_w = links_and_caps(entrant.decide(instance))
        outcomes[name] = evaluate(instance, links, caps_w)
    save_figure(draw(instance, outcomes), path)


def save_film(policies: PoliciesLike, scenario: Scenario, seed: int, path: PathLike) -> None:
    """A GIF. Uploads are brief, so a frame is the moment with most of them in its span of time."""
    entrants = entrants_of(policies, scenario)
    if Path(path).suffix.lower() != ".gif":
        raise ValueError(f"a film is saved as a .gif file, not as {path}")
    times_s = np.linspace(0, _last_arrival_s(scenario, seed), 1 + _FRAMES)[1:]
    reels = []
    for name, entrant in entrants.items():
        policy = entrant.step_by_step()
        if policy is None:
            raise ValueError(
                f"{name!r} plays in an environment of its own: film it there, with render_mode"
            )
        reels.append(_moments(policy, entrant.facing(scenario), seed, times_s))

    frames = []
    for moments in zip(*reels, strict=True):
        frames.append(_frame(dict(zip(entrants, moments, strict=True))))
    first, *rest = frames
    with replacing(path) as draft:
        first.save(draft, "GIF", save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)


def _last_arrival_s(scenario: Scenario, seed: int) -> float:
    [tasks] = Local().play([Episode(scenario, seed)])
    return tasks["arrival_s"].max(initial=0)


def _moments(
    policy: DynamicPolicy, scenario: Scenario, seed: int, times_s: Array
) -> Iterator[Moment]:
    """Play up to each of these times, and yield the busiest moment on the way."""
    batch = Episodes.begun(scenario, [seed])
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
    figure.set_dpi(_DOTS_PER_INCH)
    return Image.fromarray(pixels(figure)).quantize(_COLOURS, Image.Quantize.FASTOCTREE)
