"""However a model is trained and handed over, its score is right, or it says why it may not be."""

import warnings

import gymnasium as gym
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import baselines
from baselines.benchmark import compare
from baselines.training import agents_vec_env
from mec_env.multiagent import parallel_env
from tests.helpers.models import Mirrored, Missing, Shifted, Thrifty, lively, reloaded
from tests.helpers.results import overheads
from tests.helpers.scoring import DYNAMIC, SEQUENTIAL, SHORT, SMALL, by_hand, trained

FORMS = {
    "slots": ("mec_env:MEC-HetNet-Slots-v0", {"scenario": SHORT}),
    "raw": (DYNAMIC, {"scenario": SHORT, "raw": True, "shaping": False}),
    "raw agents": (None, {"scenario": SHORT, "dynamic": True, "raw": True}),
    "joint": ("mec_env:MEC-HetNet-v0", {"scenario": SMALL, "fallback": True}),
    "sequential": (SEQUENTIAL, {"scenario": SMALL, "candidates": 3}),
    "dynamic": (DYNAMIC, {"scenario": SHORT, "candidates": 2}),
    "box": (DYNAMIC, {"scenario": SHORT, "continuous": True}),
    "agents": (None, {"scenario": SMALL, "flat": True}),
    "dynamic agents": (None, {"scenario": SHORT, "dynamic": True}),
}
WRAPPERS = {
    "none": lambda env: env,
    "rewards": lambda env: gym.wrappers.TransformReward(env, abs),
    "flattened": gym.wrappers.FlattenObservation,
    "mirrored": Mirrored,
    "shifted": Shifted,
    "rewards with masks": Thrifty,
    "info": Missing,
}
WAYS = ["live", "loaded", "loaded on a bare env", "bare from_agent", "from_agent"]


@pytest.mark.slow
@settings(max_examples=60)
@given(
    form=st.sampled_from(list(FORMS)),
    wrapper=st.sampled_from(list(WRAPPERS)),
    normalize=st.sampled_from([None, None, True, False]),
    algorithm=st.sampled_from([PPO, DQN]),
    fine_tuned=st.booleans(),
    way=st.sampled_from(WAYS),
    jobs=st.sampled_from([1, 1, 1, 2]),
)
@example("dynamic", "none", True, PPO, True, "loaded", 1)
@example("sequential", "rewards with masks", None, PPO, False, "live", 1)
@example("dynamic", "info", False, DQN, True, "from_agent", 2)
def test_a_score_is_right_or_loud(
    tmp_path_factory, form, wrapper, normalize, algorithm, fine_tuned, way, jobs
):
    env_id, options = FORMS[form]
    if form in ("joint", "box", "slots"):
        algorithm = PPO
        wrapper = wrapper if wrapper in ("rewards", "flattened", "info") else "none"
    wrapper = wrapper if env_id else "none"
    algorithm = MaskablePPO if wrapper == "rewards with masks" else algorithm

    def make(wrap):
        if env_id is None:
            return agents_vec_env(parallel_env(**options))
        return DummyVecEnv([lambda: wrap(gym.make(env_id, **options))] * 2)

    env = make(WRAPPERS[wrapper])
    env = env if normalize is None else VecNormalize(env, norm_obs=normalize)
    bare = make(WRAPPERS[wrapper if wrapper == "flattened" else "none"])
    model = trained(bare if fine_tuned else env, algorithm)
    folder = tmp_path_factory.mktemp("m")
    if fine_tuned:
        model.save(folder / "model.zip")
        model = lively(algorithm.load(folder / "model.zip", env, "cpu").learn(32))
    loaded = reloaded(model, folder)
    policy = {
        "live": lambda: model,
        "loaded": lambda: loaded,
        "loaded on a bare env": lambda: algorithm.load(folder / "model.zip", bare, "cpu"),
        "bare from_agent": lambda: baselines.from_agent(model, bare),
        "from_agent": lambda: baselines.from_agent(loaded, env),
    }[way]
    scenario = options["scenario"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            problems = {"dynamic": scenario is SHORT, "instances": 3, "jobs": jobs}
            results = compare({"it": policy()}, scenario, **problems)
        except ValueError as error:
            caught.append(error)
    loud = [str(getattr(warning, "message", warning)) for warning in caught]
    is_whole = way in ("live", "from_agent")
    if is_whole and wrapper == "info":
        assert len(loud) == 1 and "where the simulator counts" in loud[0]
        return
    assert all("from_agent" in message for message in loud)
    is_plain = not normalize and wrapper in ("none", "rewards")
    # Loading onto an environment drops what tells scaled rewards from scaled observations.
    is_unclear = normalize is False and way == "loaded on a bare env"
    if is_whole or (is_plain and not is_unclear):
        assert not loud
    if normalize and way in ("loaded", "bare from_agent"):
        assert loud
    if loud:
        return
    if is_whole or is_plain or not way.startswith("loaded"):
        assert overheads(results)["it"] == by_hand(model, env)
    else:  # Nothing in the file names its wrappers, so the table says where it played.
        assert overheads(results)["it"] == by_hand(model, bare)
        assert "it played in MEC-HetNet" in results.notes[0]
