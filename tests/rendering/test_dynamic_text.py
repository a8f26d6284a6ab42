"""The dynamic world as text."""

import numpy as np

from mec_env import Decision, Instance
from tests.helpers.networks import on


def test_text_shows_the_cloud_travel_and_queues():
    rows = [[0, user, 1e4, 4e9] for user in range(3)] + [[0.1, 0, 1, 1]]
    env = on(
        Instance(gain=np.full((3, 1, 3), 1e-9)),
        rows,
        render_mode="ansi",
        scheduler="fcfs",
        cloud_hz=1e10,
        cloud_quota=2,
    )
    for user in range(3):
        env.step(Decision(1 + user, user // 2))
    assert env.render().splitlines()[-3:] == [
        "cloud: 1/2",
        "queued at servers (tasks): 0 (1)",
        "travelling: 0 to cloud",
    ]
