"""Our three wrappers, alone and around each other."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from sb3_contrib import MaskablePPO

from baselines import PlacedBy
from mec_env import ConstraintCost, VectorReward
from mec_env.extensions import Drones, ServiceCache
from tests.helpers.paths import INPUTS


def flying():
    settings = {"duration_s": 3, "arrival_rate_hz": 5, "deadline_s": 1}
    return gym.make("MEC-HetNet-Dynamic-v0", scenario="small", extensions=[Drones()], **settings)


def rewards_and_infos(env):
    env.reset(seed=0)
    steps = [env.step(np.zeros(6))]
    while not steps[-1][2]:
        steps.append(env.step(np.zeros(6)))
    return [step[1] for step in steps], [step[4] for step in steps]


@pytest.mark.parametrize("wrapper", [ConstraintCost, VectorReward, PlacedBy])
@pytest.mark.filterwarnings("ignore:.*is different from the unwrapped version")
@pytest.mark.filterwarnings(
    "ignore:.*must be a float.*ndarray"
)  # A vector is VectorReward's point.
def test_gymnasiums_checker_accepts_it(wrapper):
    env = wrapper(flying())
    check_env(env)
    assert env.spec.additional_wrappers[-1].name == wrapper.__name__


@pytest.mark.parametrize("every", [1, 5])
def test_costs_add_up_inside_placed_by_as_they_do_outside(every):
    _, inside = rewards_and_infos(PlacedBy(ConstraintCost(flying()), every=every))
    _, outside = rewards_and_infos(ConstraintCost(PlacedBy(flying(), every=every)))
    costs = [info["cost"] for info in inside]
    assert costs == [info["cost"] for info in outside]
    assert sum(costs) == inside[-1]["failed"] > 20


def test_a_vector_reward_adds_up_inside_placed_by():
    env = PlacedBy(VectorReward(flying()), every=5)
    rewards, infos = rewards_and_infos(env)
    assert all(reward in env.unwrapped.reward_space for reward in rewards)
    totals = [infos[-1][name] for name in ("latency_s", "energy_j", "failed")]
    np.testing.assert_allclose(-np.sum(rewards, axis=0), totals, rtol=1e-5)


@pytest.mark.parametrize("servers", [2, 3])
def test_maskable_ppo_may_choose_every_content_of_the_caches(servers):
    settings = {"num_servers": servers, "tasks": INPUTS / "four_services.csv"}
    env = gym.make("MEC-HetNet-Dynamic-v0", extensions=[ServiceCache(room=1)], **settings)
    env = PlacedBy(env)
    model = MaskablePPO("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=1, seed=0).learn(8)
    seen = np.tile(env.reset(seed=0)[0], (2000, 1))
    masks = np.tile(env.get_wrapper_attr("action_masks")(), (2000, 1))
    actions = model.predict(seen, action_masks=masks)[0]
    assert len(np.unique(actions, axis=0)) == 4**servers


def test_placed_by_needs_a_reset_before_its_first_step():
    with pytest.raises(gym.error.ResetNeeded):
        PlacedBy(flying()).step(np.zeros(6))
