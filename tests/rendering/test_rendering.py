import gymnasium as gym
import numpy as np
import pytest

from mec_env import Instance, evaluate
from mec_env._rendering.picture import draw, pixels

TWO = Instance(gain=[[[1e-10, 1e-10]], [[1e-16, 1e-16]], [[1e-10, 1e-10]]])


def test_text_shows_the_last_steps_links_losers_and_total():
    env = gym.make(
        "MEC-HetNet-v0", num_users=3, num_servers=1, num_subchannels=2, render_mode="ansi"
    )
    env.reset(options={"instance": TWO})
    overhead = env.step([1, 2, 0])[4]["overhead"]
    lines = env.render().splitlines()
    assert lines[0].startswith(f"overhead {overhead:,.2f}")
    assert [line.split() for line in lines[2:4]] == [["0", "2/2", "0", "1!"], ["local:", "2"]]


def test_the_picture_marks_each_user_and_takes_any_name():
    figure = draw(TWO, {"$x^$": evaluate(TWO, [1, 2, 0])})
    [axes] = figure.axes
    marks = {line.get_marker(): len(line.get_xdata()) for line in axes.lines}
    assert marks == {"o": 1, "^": 1, "x": 1, "s": 1}
    assert [text.get_text() for text in axes.texts] == ["2/2"]
    assert pixels(figure).shape == (720, 640, 3)


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_record_video_writes_a_film_of_changing_frames(env_id, tmp_path):
    env = gym.make(env_id, scenario="small", render_mode="rgb_array")
    env = gym.wrappers.RecordVideo(env, tmp_path / "films")
    env.reset(seed=0)
    env.step(np.ones(env.action_space.shape, int))
    assert (env.recorded_frames[0] != env.recorded_frames[1]).any()
    env.close()
    assert next((tmp_path / "films").glob("*.mp4")).stat().st_size > 1000
