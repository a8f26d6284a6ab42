"""The small ready extensions, against sums by hand; and all of them in files."""

import numpy as np
import pytest

import baselines
from mec_env import WAIT, Decision, DynamicEnv, Scenario, extensions
from mec_env.extensions import Download, FixedRate, Outages, ServerEnergy, WirelessPower

ONE_TASK = {
    "server_sites": [[0, 0]],
    "user_sites": [[30, 0]],
    "fading": "none",
    "speed_mps": 0,
    "tasks": {"arrival_s": [0], "user": [0], "input_bits": [4e6], "cycles": [1e9]},
    "interference": False,
}


def one_task(*chosen, link=1, **fields):
    env = DynamicEnv(extensions=chosen, **ONE_TASK | fields)
    env.reset(seed=0)
    assert env.step(Decision(link))[2]
    return [env.tasks[name][0] for name in ("latency_s", "energy_j", "overhead")]


def test_a_rate_a_download_and_a_servers_energy_add_up():
    assert one_task(FixedRate(8e6)) == pytest.approx([0.75, 0.05, 0.4])
    back = Download(ratio=0.5, rate_bps=1e7, power_w=0.3)
    assert one_task(FixedRate(8e6), back) == pytest.approx([0.95, 0.11, 0.53])
    both = one_task(FixedRate(8e6), back, ServerEnergy(kappa=1e-28, weight=0.5))
    assert both == pytest.approx([0.95, 0.11, 0.53 + 0.5 * 1.6])
    assert one_task(back, ServerEnergy(), link=0) == one_task(link=0)


def speeds(*chosen, **fields):
    env = DynamicEnv(scenario="small", extensions=chosen, arrival_rate_hz=10, **fields)
    env.reset(seed=0)
    seen = {}
    while env.state.user >= 0:
        seen[env.state.time_s] = env.state.hosts.hz, env.state.terms.cost[env.state.user]
        env.step(Decision(0))
    return map(np.array, zip(*seen.values(), strict=True))


def test_servers_are_down_for_their_share_of_the_time_and_work_is_no_cheaper_then():
    hz, cost = speeds(Outages(0.6, 0.2), ServerEnergy(), duration_s=60, cloud_hz=1e10)
    assert set(hz[:, :3].flat) == {0, 4e9} and (hz[:, 3] == 1e10).all()
    assert (hz[:, :3] == 0).mean() == pytest.approx(0.25, abs=0.04)
    np.testing.assert_allclose(cost - [0, 0.16, 0.16, 0.16, 1], 0, atol=1e-12)


def test_wireless_power_adds_to_the_harvest():
    fields = ONE_TASK | {"battery_j": 1, "harvest_w": 1e-9, "server_sites": [[0, 0], [30, 10]]}
    env = DynamicEnv(extensions=[WirelessPower(2, 0.4)], **fields)
    with pytest.warns(UserWarning, match="WirelessPower brings most users under a thousandth"):
        env.reset(seed=0)
    env.step(Decision(WAIT))
    gains = 10 ** (-(140.7 + 36.7 * np.log10([0.03, 0.01])) / 10)
    assert env.state.users.harvest_w[0] == pytest.approx(1e-9 + 0.8 * gains.sum(), rel=1e-9, abs=0)
    with pytest.raises(ValueError, match=r"WirelessPower.*set battery_j"):
        one_task(WirelessPower())


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_files_hold_them_by_name_and_options(tmp_path, suffix):
    chosen = [
        FixedRate([1e7, 0, 2e7]),
        Download(0.3),
        ServerEnergy(),
        Outages(2),
        WirelessPower(1e8),
    ]
    dynamics = {"extensions": chosen, "battery_j": 9, "duration_s": 3}
    scenario = Scenario.load("small", interference=False, dynamics=dynamics)
    scenario.save(path := tmp_path / f"mine{suffix}")
    assert Scenario.load(path) == scenario and "checksum" not in path.read_text()
    scores = []
    for source in (scenario, path):
        env = DynamicEnv(scenario=source)
        policy, (seen, info) = baselines.make("priced", env), env.reset(seed=0)
        while not info:
            seen, *_, info = env.step(policy.predict(seen)[0])
        scores.append(info["overhead"])
    assert scores[0] == scores[1] and info["offloaded"]


def test_the_command_takes_a_name(cli):
    flags = "--dynamic --scenario small --policies greedy --instances 1 --set extensions=Outages"
    output = cli("compare", *flags.split())[1]
    assert "extensions=Outages" in output


@pytest.mark.parametrize(
    "name", ["Download", "Drones", "FixedRate", "Outages", "ServerEnergy", "WirelessPower"]
)
@pytest.mark.parametrize("bad", [-1, np.nan, "fast", None])
def test_a_bad_option_is_named(name, bad):
    for option in vars(getattr(extensions, name)()).keys() - {"rule"}:
        with pytest.raises(ValueError, match=f"{option} takes"):
            Scenario(dynamics={"extensions": [{"name": name, option: bad}]})
