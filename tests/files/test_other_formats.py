"""A file in a format that is not read is told its format, and how to bring it in."""

import pytest

from mec_env import Scenario
from mec_env.extensions import Workflows
from tests.helpers.paths import INPUTS

REQUESTS = INPUTS / "requests.jsonl"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"tracks": INPUTS / "walk.gpx"}, "is GPX.*gpxpy"),
        ({"tracks": {"file": INPUTS / "walk.gpx", "time_s": "time"}}, "is GPX.*gpxpy"),
        ({"user_sites": INPUTS / "walk.gpx"}, "is GPX.*gpxpy"),
        ({"tasks": REQUESTS}, "is JSON Lines.*lines=True"),
        ({"tasks": {"file": REQUESTS, "bits": "in_toks", "cycles": "out_toks"}}, "is JSON Lines"),
        ({"tasks": {"file": REQUESTS, "bits": 1, "cycles": 2}}, "is JSON Lines"),
        ({"tracks": REQUESTS}, "is JSON Lines"),
        ({"server_sites": REQUESTS}, "is JSON Lines"),
    ],
)
def test_a_table_in_another_format_is_named(fields, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**fields)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("two_jobs.dax.xml", r"is a Pegasus workflow \(DAX\).*networkx.DiGraph"),
        ("two_jobs.wf.json", "is a WfCommons workflow.*wfcommons.Instance.*networkx.DiGraph"),
    ],
)
def test_a_workflow_in_another_format_is_named(name, message):
    with pytest.raises(ValueError, match=message):
        Workflows(INPUTS / name)
    with pytest.raises(ValueError, match=message):
        Workflows({"file": INPUTS / name, "size": "flops"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<?xml version="1.0"?>\n<graphml xmlns="x"></graphml>', "is GraphML.*read_graphml"),
        ('<?xml version="1.0"?>\n<rows></rows>', "is XML.*read_xml"),
        ('[\n {"node": 1},\n {"node": 2}\n]', r"is JSON, .*read_json\(path\)"),
        ("// By daggen\ndigraph G {}", "end its name in .gv"),
    ],
)
def test_the_content_tells_the_format(text, message, tmp_path):
    path = tmp_path / "data.txt"
    path.write_text(text)
    with pytest.raises(ValueError, match=message):
        Workflows(path)


def test_a_table_may_start_like_another_format(tmp_path):
    path = tmp_path / "tasks.csv"
    path.write_text('{"made_by": "a logger"}\ninput_bits,cycles\n1e6,2e8\n')
    assert Scenario(tasks=path).tasks["cycles"].tolist() == [2e8]
