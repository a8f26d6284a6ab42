"""The public surface, and what importing it loads."""

import importlib

import pytest

from tests.helpers.processes import python

PUBLIC = {
    "mec_env": "ConstraintCost Decision DynamicEnv DynamicVectorEnv Extension Instance JointEnv "
    "JointVectorEnv Outcome Scenario SequentialEnv SequentialVectorEnv SlotsEnv SlotsVectorEnv "
    "State SuiteEnv SuiteVectorEnv Terms VectorReward WAIT World evaluate extensions overheads",
    "mec_env.extensions": "Download Drones FixedRate Outages ServerEnergy ServiceCache "
    "WirelessPower Workflows",
    "mec_env.options": "check_choice check_number check_numbers check_whole_number read_graphs",
    "mec_env.sb3": "make_vec_env",
    "mec_env.multiagent": "parallel_env",
    "baselines": "NAMES PlacedBy Policy from_agent from_model from_rule from_static lower_bound "
    "make tune_power",
    "baselines.benchmark": "Leaderboard Results Suite Sweep compare load_suite sweep tune",
    "baselines.training": "Environments Lessons LinkPolicy OptionNetwork OptionsEnv PpoSettings "
    "PriceNetwork RoundsNetwork RoundsPolicy RouteNetwork Run Settings agents_vec_env descend fit "
    "ppo run_script setting train",
}


@pytest.mark.parametrize("module", PUBLIC)
def test_the_public_surface_is_the_promised_one(module):
    assert sorted(importlib.import_module(module).__all__) == PUBLIC[module].split()


def test_importing_is_light_and_learned_names_its_extra():
    output = python("""
        import sys
        import baselines, baselines.benchmark, mec_env
        print({"torch", "matplotlib", "scipy.optimize"} & set(sys.modules))
        sys.modules["torch"] = None
        try:
            baselines.make("learned")
        except ImportError as error:
            print(error)
    """)
    assert output.startswith("set()\n") and "mec-hetnet[train]" in output
