import os

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.helpers.instances import IDS, is_dynamic

os.environ["MPLBACKEND"] = "Agg"

# No deadline: an example may have to compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # Shrinking a failed episode takes minutes.
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def short_name(env_id):
    return env_id.removeprefix("mec_env:MEC-HetNet-")


@pytest.fixture(params=[env_id for env_id in IDS if not is_dynamic(env_id)], ids=short_name)
def static_id(request):
    return request.param


@pytest.fixture(params=IDS, ids=short_name)
def env_id(request):
    return request.param


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run `mec-hetnet` in an empty folder, and give its status, output and errors."""
    from baselines._cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture(params=["discrete", "box"])
def actions(request, env_id):
    """The keywords that choose an environment's action space."""
    power = {} if "Suite" in env_id else {"power": True}
    return {"continuous": True} | power if request.param == "box" else {}
