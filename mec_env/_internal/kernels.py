"""The cost kernels and the decorators, for solvers."""

from mec_env._compiling import (
    TILE_COLUMNS,
    TILE_ROWS,
    Array,
    Index,
    entry,
    features,
    flat,
    inlined,
    kernel,
    multiply,
    record,
    simd_log,
)
from mec_env._compiling.cache import UNSAVED
from mec_env._compiling.once import is_cached, tell
from mec_env._compiling.random_stream import below, new_stream, uniform
from mec_env._cost_model.communication import (
    best_upload_overhead,
    overhead_per_s,
    rate_bps,
    transmit,
    upload_overhead,
)
from mec_env._cost_model.computation import cpu_overhead
from mec_env._cost_model.moves import (
    added_cpu_cycles,
    added_cpu_overhead,
    is_open,
    marginal_gain,
    move,
    sense,
    total_overhead,
)
from mec_env._cost_model.network import (
    LOCAL,
    NOBODY,
    Network,
    Plan,
    Record,
    clear,
    ends_of,
    has_room,
    holder_of,
    link_of,
    new_plan,
    put,
    seats_left,
)
from mec_env._cost_model.overhead import charge, charge_upload, complete_bills, fall_back, prepare
from mec_env._cost_model.power import CAP_RANGE_DB, TOLERANCE, bisect_power, cap_power
from mec_env._cost_model.ranking import best_gain, insert_ranked, order_users
from mec_env._model.instance import network_of, with_max_power
from mec_env._model.outcome import charged_plan
from mec_env._model.sampling import Periods, copy_of, network_at, new_periods, set_instance
