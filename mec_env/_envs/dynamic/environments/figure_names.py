"""Finding out, before an episode ends, which figures its extensions will put into `info`.

Some libraries need the same keys at every step. An extension names its figures only when it reports
them, so we play one episode of our own and look.
"""

import itertools
import warnings

import numpy as np

from mec_env._cost_model.network import LOCAL, NOBODY
from mec_env._dynamic.records import SOONEST
from mec_env._envs.dynamic.environments.episodes import Episodes
from mec_env._envs.dynamic.public.decision import Decision, write
from mec_env._model.extension import defines
from mec_env._model.scenario import Scenario


def figure_names(scenario: Scenario) -> tuple[str, ...]:
    """The keys that the scenario's extensions add to the `info` of an episode's last step."""
    extensions = scenario.dynamics["extensions"]
    if not extensions:
        return ()
    if any(defines(extension, "report") for extension in extensions.originals()):
        try:
            return tuple(_figures_of_a_trial(scenario))
        except ValueError as error:
            warnings.warn(
                "the extensions' figures are in info only at an episode's end, because a trial "
                f"episode, which was to find their names, failed: {error}",
                stacklevel=2,
            )
    return ("charged",)


def _figures_of_a_trial(scenario: Scenario) -> dict[str, float]:
    """Tasks go to each place in turn, since a report may divide by how many went there."""
    trial = Episodes.begun(scenario, [0])
    hosts = range(trial.sims.hosts.shape[1])
    places = itertools.cycle([(LOCAL, NOBODY), *((SOONEST, host) for host in hosts)])
    write(Decision(LOCAL), trial.decisions)
    while not trial.is_over():
        trial.decisions["link"], trial.decisions["host"] = next(places)
        trial.play(np.ones(1, bool))
    return trial.figures(0)
