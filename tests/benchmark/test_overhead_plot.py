import numpy as np
import pytest

from baselines.benchmark._reporting import plots


@pytest.fixture
def panels(monkeypatch):
    """Plot policies given as (overhead, time), and give each panel's lines and the legend."""

    def plot(points):
        figures = []
        monkeypatch.setattr(plots, "_save", lambda figure, path: figures.append(figure))
        policies = {
            name: {"overhead": np.array([mean - 1, mean + 1]), "decision_s": [time_s] * 2}
            for name, (mean, time_s) in points.items()
        }
        plots.plot_results(policies, None, "unused")
        [figure] = figures
        lines = {
            axes.get_label(): [
                list(line.get_ydata()) for line in axes.lines if len(line.get_ydata())
            ]
            for axes in figure.axes
        }
        return lines, [text.get_text() for text in figure.legends[0].get_texts()]

    return plot


def test_budgets_make_one_curve_and_the_crowd_has_a_panel(panels):
    lines, legend = panels(
        {
            "search": (28, 2e-2),
            "search:moves=10": (40, 1e-4),
            "search:moves=1000": (30, 1e-3),
            "search:moves=10:start=rl": (29, 1e-3),
            "local": (82, 1e-6),
            "random": (7000, 1e-5),
        }
    )
    assert legend == ["search, by budget", "search:moves=10:start=rl", "local", "random"]
    assert lines == {
        "usual": [[40, 30, 28], [29], [82]],
        "near": [[30, 28], [29]],
        "ruinous": [[7000]],
    }


def test_a_lone_policy_needs_one_panel(panels):
    assert panels({"search:moves=5": (30, 1e-3)}) == ({"usual": [[30]]}, ["search:moves=5"])
