"""The environments' batches and observations, for scoring agents in them."""

from mec_env._dynamic.answers import local_budget, local_run, rest_run
from mec_env._dynamic.hosts import is_cloud
from mec_env._dynamic.records import STANDSTILL_HZ, WAIT
from mec_env._dynamic.routes import (
    OPEN,
    can_forward,
    fee,
    gain_on,
    local_link,
    senders_on,
    upload_s_at,
    why_closed,
)
from mec_env._dynamic.simulation import (
    Simulation,
    age_s,
    battery_level,
    bits_to,
    cycles_at,
    decide,
    first_task,
    local_wait_s,
    one_of,
    seconds_left,
    terms_at,
)
from mec_env._dynamic.slots import is_asked
from mec_env._dynamic.start import Episode
from mec_env._envs.dynamic.environments.actions import pick
from mec_env._envs.dynamic.environments.batch import DynamicBatch
from mec_env._envs.dynamic.environments.episodes import Episodes
from mec_env._envs.dynamic.environments.futures import Futures
from mec_env._envs.dynamic.environments.suite_batch import LEVEL_VALUES, SuiteBatch, carry_out
from mec_env._envs.dynamic.rewards.shaping import Shaping
from mec_env._envs.dynamic.views.candidate_rows import COLUMNS
from mec_env._envs.dynamic.views.candidates import Candidates
from mec_env._envs.dynamic.views.estimates import (
    Estimate,
    Estimates,
    drain,
    estimate_of,
    estimates_at,
    local_estimate,
    waiting_estimate,
)
from mec_env._envs.dynamic.views.load import mean_gains, strongest_server
from mec_env._envs.dynamic.views.suite import SuiteView
from mec_env._envs.shared.batch import Batch, is_batch, row_of, scenario_of_shape
from mec_env._envs.shared.continuous import Continuous
from mec_env._envs.shared.core import batch_of, swap_batch
from mec_env._envs.shared.signature import signature_on, signed
from mec_env._envs.shared.wrapper_stack import (
    batches_in,
    cores_of,
    is_env,
    layers_of,
    remote_wrappers_of,
    vec_normalize_in,
    wrappers_of,
)
from mec_env._envs.static.batch import scenario_like
from mec_env._envs.static.joint import JointBatch
from mec_env._envs.static.joint_observation import (
    SERVER_SIZE,
    SNR_DECADES,
    TASK_SIZE,
    instance_of,
    observation_of,
)
from mec_env._envs.static.sequential import SequentialBatch
from mec_env._envs.static.sequential_steps import FEATURES
