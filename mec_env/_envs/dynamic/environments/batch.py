"""A batch of `MEC-HetNet-Dynamic-v0`: which view and reward its settings mean, and its actions."""

from functools import partial
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from mec_env._checks import checked_action, flag
from mec_env._compiling import Array
from mec_env._compiling.random_stream import new_stream
from mec_env._dynamic.records import ALL_BY_GAIN, ALL_IN_ORDER, HELD
from mec_env._dynamic.start import Episode
from mec_env._envs.dynamic.environments.actions import POWER_RANGE_DB, columns_of, pick, set_levels
from mec_env._envs.dynamic.environments.episodes import Episodes
from mec_env._envs.dynamic.environments.interfaces import ViewWithMeaning
from mec_env._envs.dynamic.environments.viewed_batch import ViewedBatch
from mec_env._envs.dynamic.extending.own_spaces import OwnSpaces
from mec_env._envs.dynamic.public.decision import Decision, are_decisions
from mec_env._envs.dynamic.rewards.plain import PlainReward
from mec_env._envs.dynamic.rewards.shaping import Shaping
from mec_env._envs.dynamic.views.candidates import Candidates
from mec_env._envs.dynamic.views.raw import RawView
from mec_env._envs.shared.batch import STEP
from mec_env._model.dynamics import DYNAMIC_ID
from mec_env._model.scenario import ScenarioLike, dynamic_scenario

_NOT_GIVEN: Any = object()
"""The default of `candidates`, for which None already means all."""
_USUAL_CANDIDATES = 6
"""Our choice: with local and waiting, an agent has eight actions."""
_FIXED_CHOICES = 2
"""Local and waiting, which stand before and after the candidates."""
_ANY_CLOUD_HZ = 1e10
"""A cloud adds a host to the raw spaces, whatever its speed."""


class DynamicBatch(ViewedBatch):
    """An action is a choice from the view's menu, or with `continuous` a score for each choice."""

    env_id = DYNAMIC_ID
    view: ViewWithMeaning
    sees_all = True
    """Whether a raw observation may show what other users have not sent."""
    own: OwnSpaces | None = None
    """The extensions' own spaces, if an agent meets them."""
    _changing = (*ViewedBatch._changing, "_action")

    def __init__(
        self,
        count: int,
        scenario: ScenarioLike = "default",
        candidates: int | None = _NOT_GIVEN,
        continuous: bool = False,
        power: bool = False,
        *,
        raw: bool = False,
        shaping: bool = True,
        **fields: Any,
    ) -> None:
        self.raw = flag("raw", raw)
        self.shaping = flag("shaping", shaping)
        super().__init__(
            count,
            dynamic_scenario(scenario, **fields),
            new_view=partial(_new_view, raw=raw, candidates=candidates, sees_all=self.sees_all),
            new_reward=Shaping if shaping else PlainReward,
        )
        if self.action_shape:
            discrete: spaces.Space = spaces.MultiDiscrete([self.choices] * self.deciders)
        else:
            discrete = spaces.Discrete(self.choices)
        self._set_action_space(discrete, continuous, power)
        if self.power and "power_w" in self.controls:
            raise ValueError("power=True caps the power that the control power_w sets: choose one")
        levels = ("cap_w", *self.controls) if self.power else self.controls
        self._level_columns = columns_of(levels)
        self._action = np.zeros((1, 1), np.int64)
        """Room for the action of a single environment."""

    @property
    def interface(self) -> dict[str, Any]:
        settings: dict[str, Any] = {}
        if self.raw:
            settings["raw"] = True
        else:
            settings["candidates"] = self.choices - _FIXED_CHOICES
        if not self.shaping:
            settings["shaping"] = False
        return settings | super().interface

    @property
    def spaces_need(self) -> dict[str, Any]:
        needs: dict[str, Any] = {}
        if self.raw and self.scenario.dynamics["cloud_hz"]:
            needs["cloud_hz"] = _ANY_CLOUD_HZ
        if self.own:
            needs["extensions"] = self.own.owners
        if self.continuous and self.controls:
            needs["controls"] = list(self.controls)
        return needs

    def take(self, action: Any, commands: Array, single: bool = False) -> Array:
        """Write what the action stands for into `decisions`, and return those."""
        is_integer = type(action) is int or type(action) is np.int64
        if not is_integer and (isinstance(action, Decision) or are_decisions(action)):
            self.submit(action, commands == STEP, single)
            return self.decisions
        envs = () if single else (self.count,)
        by_decider = (self.count, self.deciders)
        if self.continuous is not None:
            rows = self.continuous.checked(action, envs)
            actions = self.continuous.best(rows, self.action_masks()).reshape(by_decider)
        elif is_integer and single and not self.action_shape and 0 <= action < self.choices:
            actions = self._action  # The usual case, in a fifth of the time of the next.
            actions[0, 0] = action
        else:
            actions = checked_action(action, envs + self.action_shape, self.choices)
            actions = actions.reshape(by_decider)
        self._calls.call(pick, self.view.meaning, actions, self.decisions)
        if self.continuous is not None and (self.power or self.controls):
            levels = rows[..., self.choices :].reshape(*by_decider, -1).copy()
            self.run(set_levels, self._level_columns, POWER_RANGE_DB, levels, self.decisions)
        return self.decisions

    def starting_on(self, problems: list[Episode]) -> Self:
        batch = super().starting_on(problems)
        if self.own and not batch.own:  # A wrapper, and not a setting, made this one meet them.
            batch.meet_extensions(self.own.is_box)
        return batch

    # For an agent that steers the extensions. All but the first method need it to have been called.

    def meet_extensions(self, continuous: bool) -> bool:
        """Let an agent see and steer the extensions, and say whether any of them takes an action.

        Their spaces may depend on the network, so they are read in an episode of their own.
        """
        if self.scenario.dynamics["extensions"]:
            probe = Episodes(1, self.scenario)
            probe.periods.stream[0] = new_stream(np.random.default_rng(0))
            probe.start(0)
            own = OwnSpaces(probe.hooks[0], continuous)
            self.own = own if own.owners else None
            self.agent_acts = own.size > 0
        return self.agent_acts

    def extension_spaces(self) -> tuple[spaces.Space, spaces.Space]:
        """The observation space and the action space of all extensions together."""
        assert self.own is not None
        return self.own.observation_space(), self.own.action_space

    def checked_extension_action(self, action: object) -> Array:
        """One environment's element of that action space, as `steer_extensions` takes it."""
        assert self.own is not None
        return self.own.checked(action, ())[0]

    def is_held(self, i: int) -> bool:
        """Whether a simulation waits for the extensions' action, and not for a user's decision."""
        return self.sims.clock["pause"][i] == HELD

    def steer_extensions(self, i: int, action: Array) -> None:
        """Give the extensions of a simulation their action. The next step lets it go on."""
        assert self.own is not None
        self.own.give(self.hooks[i], action)

    def observe_extensions(self, i: int) -> Array:
        """What the extensions of a simulation show, joined into one flat array."""
        assert self.own is not None
        return self.own.observe(self.hooks[i])


def _new_view(
    episodes: Episodes, raw: bool, candidates: int | None, sees_all: bool
) -> ViewWithMeaning:
    if not raw:
        return Candidates(episodes, _USUAL_CANDIDATES if candidates is _NOT_GIVEN else candidates)
    if candidates is not _NOT_GIVEN:
        raise ValueError("candidates does nothing in a raw environment, where actions are places")
    return RawView(episodes, sees_all)


class AgentsBatch(DynamicBatch):
    """For PettingZoo: an action has an element for each user, and an observation a row."""

    sees_all = False

    def __init__(self, count: int, raw: bool = False, **settings: Any) -> None:
        self.who_decides = ALL_IN_ORDER if flag("raw", raw) else ALL_BY_GAIN
        super().__init__(count, raw=raw, **settings)
