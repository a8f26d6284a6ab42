"""The experiments of the paper's simulation section."""

from typing import Any, NamedTuple

from mec_env import Scenario


class Experiment(NamedTuple):
    """One of the paper's sweeps: the setting that varies, and its values."""

    field: str
    values: list[float]
    interference: bool = False
    policies: tuple[str, ...] = ("local", "offload", "hoda", "jcorams")

    def arguments(self) -> dict[str, Any]:
        """What `sweep` takes to run it."""
        scenario = Scenario.load("paper", interference=self.interference)
        return {
            "field": self.field,
            "values": self.values,
            "policies": self.policies,
            "scenario": scenario,
        }


# The text gives the ranges of users, time weight and server capacity. The other three are ours,
# chosen to hold the default and every value that the text names.
EXPERIMENTS = (
    Experiment("num_users", list(range(10, 51, 4))),
    Experiment(
        "input_bits",
        [8e3 * kilobytes for kilobytes in (100, 200, 420, 600, 800, 1000, 1200, 1500, 2000)],
    ),
    Experiment("cycles", [step * 2e8 for step in range(1, 11)]),
    Experiment("time_weight", [step / 10 for step in range(1, 10)]),
    Experiment("max_power_w", [0.01, 0.05, 0.1, 0.15, 0.25, 0.35, 0.45, 0.55, 0.75, 1.0]),
    Experiment(
        "server_hz",
        [step * 5e8 for step in range(1, 9)],
        interference=True,
        policies=("local", "offload", "hoda", "jcorams", "hjtora"),
    ),
)
