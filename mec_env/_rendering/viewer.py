"""Gymnasium's render modes."""

from typing import Any

import gymnasium as gym
import numpy as np

from mec_env._checks import known
from mec_env._compiling import Array
from mec_env._model.instance import Instance
from mec_env._model.outcome import evaluate
from mec_env._rendering.moment import Moment, describe_moment
from mec_env._rendering.text import describe

RENDER_MODES = ["rgb_array", "human", "ansi"]


class Viewer:
    """Holds no figure until it is asked to show something."""

    def __init__(self, mode: str | None, frames_per_s: float) -> None:
        self._mode = None if mode is None else known("render_mode", mode, RENDER_MODES)
        self._frames_per_s = frames_per_s
        self._window: Any = None

    def show(self, scene: tuple[Instance, Array] | Moment) -> Array | str | None:
        """Render an instance with an action, or a moment of a dynamic episode, in this mode."""
        if self._mode is None:
            gym.logger.warn('render() needs a mode, as in gym.make(..., render_mode="rgb_array")')
            return None
        if self._mode == "ansi":
            if isinstance(scene, Moment):
                return describe_moment(scene)
            instance, action = scene
            return describe(instance, action)

        from mec_env._rendering.picture import draw, draw_moments, pixels

        def drawn(figure: Any = None) -> Any:
            if isinstance(scene, Moment):
                return draw_moments({"": scene}, figure)
            instance, action = scene
            return draw(instance, {"": evaluate(instance, action)}, figure)

        if self._mode == "rgb_array":
            return np.array(pixels(drawn()))

        from matplotlib import pyplot

        if self._window is None:
            self._window = pyplot.figure("MEC-HetNet")
        drawn(self._window)
        if self._window.canvas.required_interactive_framework:
            pyplot.pause(1 / self._frames_per_s)
        return None

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_window": None}
