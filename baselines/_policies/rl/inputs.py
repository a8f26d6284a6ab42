"""A round's inputs: from the options' states to their chances, features and messages."""

from enum import IntEnum

from baselines._policies.rl.float32 import ONE, ZERO, exp, f32
from baselines._policies.rl.forecast import Feature, Scratch, forecast
from baselines._policies.rl.options import Options
from baselines._policies.rl.sums import over_rivals, over_user, repeat
from mec_env._internal.kernels import Array, kernel

STATE = 8
"""The numbers that an option carries between rounds. The first is its logit; local's is 0."""
MESSAGES = 2
"""So many of the others are summed over a link's rivals, and so many more over a user's options."""
LOGIT_UNIT = 4.0
"""The logit is this times the first number of the state."""
LEAST_LEAD = -20.0
"""A logit counts as no further than this below its user's best."""
LEAD_UNIT = 5.0
"""The network reads 1 + lead / LEAD_UNIT, which runs from -3 to 1."""


class Input(IntEnum):
    """Where each of a round's inputs begins. The features come first."""

    CHANCE = len(Feature)
    LEAD = CHANCE + 1
    """How far the logit is below its user's best."""
    LOCAL_CHANCE = LEAD + 1
    FROM_RIVALS = LOCAL_CHANCE + 1
    FROM_USER = FROM_RIVALS + MESSAGES
    STATE = FROM_USER + MESSAGES


INPUTS = Input.STATE + STATE


@kernel
def set_inputs(options: Options, size: int, scratch: Scratch, inputs: Array) -> None:
    """Fill the rows of `inputs` that come before the state, for the `size` options in use."""
    chance = inputs[Input.CHANCE, :size]
    state = inputs[Input.STATE.value :]
    _set_chances(options, state[0, :size], scratch.totals, inputs)
    forecast(options, chance, scratch, inputs)
    for message in range(2 * MESSAGES):
        sent = inputs[Input.FROM_RIVALS + message, :size]
        for i in range(size):
            sent[i] = chance[i] * state[1 + message, i]
        if message < MESSAGES:
            over_rivals(options, sent, scratch.totals, sent)
        else:
            over_user(options, sent, scratch.totals, sent)


@kernel
def _set_chances(options: Options, score: Array, totals: Array, inputs: Array) -> None:
    """A softmax over each user's options and local."""
    size = len(score)
    users = options.far_leak.shape[2]
    chance = inputs[Input.CHANCE, :size]
    lead = inputs[Input.LEAD]
    local = inputs[Input.LOCAL_CHANCE]
    best = totals[1, :users]
    total = inputs[Input.FROM_USER]  # This row is free until the messages are sent.
    # Each user's best score, of which local's is 0. For now, `lead` repeats it for every option.
    for user in range(users):
        best[user] = ZERO
    for first in range(0, size, users):
        scores_at_rank = score[first:]
        for user in range(users):
            best[user] = max(best[user], scores_at_rank[user])
    repeat(best, size, lead)
    # Logits are taken from the best one's, so that no exponential overflows.
    for i in range(size):
        local[i] = exp(max(f32(-LOGIT_UNIT) * lead[i], f32(LEAST_LEAD)))
    for i in range(size):
        lead[i] = max(f32(LOGIT_UNIT) * (score[i] - lead[i]), f32(LEAST_LEAD))
    for i in range(size):
        chance[i] = exp(lead[i])
    # Divide by each user's sum.
    over_user(options, chance, totals, total)
    for i in range(size):
        total[i] = ONE / (total[i] + local[i])
    for i in range(size):
        chance[i] *= total[i]
    for i in range(size):
        local[i] *= total[i]
    for i in range(size):
        lead[i] = ONE + lead[i] / f32(LEAD_UNIT)
