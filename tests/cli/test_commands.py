import csv
import json

import pytest
from matplotlib.image import imread

from baselines.benchmark import compare
from mec_env import Scenario


def means(output):
    return {name: row["mean_overhead"] for name, row in json.loads(output)["policies"].items()}


def test_the_default_table_has_every_policy_within_80_columns(cli):
    status, output, _ = cli("compare", "--instances", 3)
    rows = [line.split()[0] for line in output.splitlines()[1:10]]
    assert (status, rows[0], rows[3], rows[-1]) == (0, "local", "jcorams", "learned")
    assert max(map(len, output.splitlines())) <= 80


def test_scenario_prints_a_file_that_only_its_overrides_make_valid(cli, tmp_path):
    (tmp_path / "mine.toml").write_text("local_hz = { each = [1e9, 2e9] }")
    status, output, _ = cli("scenario", tmp_path / "mine.toml", "--set", "num_users=2")
    assert status == 0
    assert "num_users = 2 " in output


def test_json_is_all_that_is_printed_and_saved_results_repeat(cli):
    flags = [
        "--scenario",
        "small",
        "--set",
        "num_users=9",
        "--set",
        'cycles={"choice": [1e9, 2e9]}',
    ]
    _, output, _ = cli(
        "compare", "--policies", "random,hoda", *flags, "--seed", 4, "--json", "--out", "saved"
    )
    scenario = Scenario.load("small", num_users=9, cycles={"choice": [1e9, 2e9]})
    assert (
        means(output)["hoda"]
        == compare("hoda", scenario, seed=4).summary()["hoda"]["mean_overhead"]
    )
    assert means(cli("compare", "--repeat", "saved", "--json")[1]) == means(output)
    assert Scenario.load("saved/results.json") == scenario


def test_measured_instances_are_benchmarked_as_they_are(cli):
    instances = [Scenario(num_users=users).sample(0) for users in (3, 5)]
    for index, instance in enumerate(instances):
        instance.save(f"mine/{index}.npz")
    expected = sum(instance.local_overhead.sum() for instance in instances) / 2
    output = cli("compare", "--load", "mine", "--policies", "local", "--json")[1]
    assert means(output) == pytest.approx({"local": expected})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare --policies jcoram", "did you mean 'jcorams'"),
        ("compare --policies no/run", "not a saved run"),
        ("compare --policies exact", "use search"),
        ("compare --scenario smal", "did you mean 'small'"),
        ("compare --scenario none.toml", "none.toml: No such file"),
        ("compare --set num_user=3", "did you mean 'num_users'"),
        ("compare --set area_m=nan", "area_m takes a positive number"),
        ("compare --set area_m", "name=value"),
        ("compare --set server_sites=none.csv", "none.csv: No such file"),
        ("compare --instances 0", "instances takes a whole number"),
        ("compare --instances many", "not a valid integer"),
        ("compare --seed -1", "seed takes"),
        ("compare --jobs 0", "jobs takes"),
        ("compare --suite mixd", "did you mean 'mixed'"),
        ("compare --suite small --set num_users=3", "only one of"),
        ("sweep num_user 1,2", "did you mean 'num_users'"),
        ("show --out picture.nope", "not supported"),
        ("compar", "No such command"),
    ],
)
def test_bad_input_is_one_line_and_status_2(cli, arguments, message):
    status, output, errors = cli(*arguments.split())
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


def test_a_printed_scenario_loads(cli, tmp_path):
    (tmp_path / "mine.toml").write_text(text := cli("scenario", "mixed")[1])
    assert Scenario.load("mine.toml") == Scenario.load("mixed")
    assert "in Hz" in text


def test_show_draws_a_panel_for_each_policy(cli):
    assert cli("show", "--policies", "jcorams,learned", "--scenario", "small")[0] == 0
    height, width, _ = imread("show.png").shape
    assert width > 1.5 * height


def test_a_sweep_takes_negative_values(cli):
    output = cli("sweep", "noise_dbm", "-110,-90", "--policies", "jcorams", "--instances", 5)[1]
    quiet, noisy = (float(line.split()[1]) for line in output.splitlines()[1:3])
    assert quiet < noisy


@pytest.mark.slow
def test_reproduce_runs_the_six_experiments_under_the_papers_conditions(cli, tmp_path):
    assert cli("reproduce", "--instances", 2, "--out", ".")[0] == 0
    assert len(list(tmp_path.glob("*.png"))) == len(list(tmp_path.glob("*.pdf"))) == 6
    for path in tmp_path.glob("*.json"):
        scenario = json.loads(path.read_text())["results"][0]["scenario"]
        assert (scenario["fading"], scenario["interference"]) == ("none", path.stem == "server_hz")
    with (tmp_path / "num_users.csv").open() as file:
        shares = {
            row["num_users"]: float(row["share_offloaded"])
            for row in csv.DictReader(file)
            if row["policy"] == "offload"
        }
    assert (shares["10"], shares["34"], shares["50"]) == (1, 1, 36 / 50)


@pytest.mark.slow
def test_the_speed_benchmark_reports_each_ratio(cli):
    status, output, _ = cli("speed", "--quick")
    assert status == 0
    assert output.count("<=") + output.count(">=") == 24
