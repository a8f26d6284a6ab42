"""The environments' batches and observations, for scoring agents in them."""

from mec_env._dynamic.answers import local_run
from mec_env._dynamic.routes import is_open
from mec_env._dynamic.simulation import (
    APART,
    LOCAL_HZ,
    POWER_W,
    PRIORITY,
    SHARE,
    WAIT,
    World,
    decide,
    seconds_left,
    world_at,
)
from mec_env._dynamic.slots import is_asked
from mec_env._dynamic.start import Episode
from mec_env._envs.dynamic.environments.actions import pick
from mec_env._envs.dynamic.environments.batch import DynamicBatch
from mec_env._envs.dynamic.environments.episodes import Episodes
from mec_env._envs.dynamic.rewards.shaping import Shaping
from mec_env._envs.dynamic.views.candidate_rows import COLUMNS
from mec_env._envs.dynamic.views.candidates import Candidates, Offers, estimate_of, offers_at
from mec_env._envs.dynamic.views.load import follow, strongest_server
from mec_env._envs.shared.batch import DRAW, STEP, Batch, row_of, scenario_of_shape
from mec_env._envs.shared.continuous import Continuous
from mec_env._envs.shared.signature import signature_on
from mec_env._envs.shared.wrapper_stack import (
    cores_of,
    is_env,
    layers_of,
    vec_normalize_in,
    wrappers_of,
)
from mec_env._envs.static.joint import JointBatch, JointEnv
from mec_env._envs.static.joint_observation import (
    SERVER_SIZE,
    SNR_DECADES,
    TASK_SIZE,
    instance_of,
    observation_of,
)
from mec_env._envs.static.sequential import SequentialBatch, SequentialEnv
from mec_env._envs.static.sequential_steps import FEATURES
