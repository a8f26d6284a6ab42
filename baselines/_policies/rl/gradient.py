"""The backward pass of `inputs.py` and `forecast.py`: their steps, transposed and in reverse.

It lets training see how each user's chances move the others', several times as fast as torch
would. `Term.SLOPE` and `Term.RISE` count as constants.
"""

from baselines._policies.rl.float32 import ONE, TWO, ZERO, f32, squash_slope
from baselines._policies.rl.forecast import (
    HARM_SCALE,
    LOG_FLOOR,
    LOG_RIVALS_SCALE,
    REGRET_GAIN,
    SINR_SCALE,
    TYPICAL_SINR_SCALE,
    Feature,
    Scratch,
    Term,
)
from baselines._policies.rl.inputs import LEAD_UNIT, LEAST_LEAD, LOGIT_UNIT, MESSAGES, Input
from baselines._policies.rl.options import Fact, Options
from baselines._policies.rl.sums import caused, over_neighbours, over_rivals, over_user, received
from mec_env._internal.kernels import Array, kernel


@kernel
def pass_back(options: Options, scratch: Scratch, inputs: Array, gradient: Array) -> None:
    """Add to the state's rows of `gradient` what reaches them through the other inputs.

    `scratch` is as `set_inputs` left it. Each other row is used up: it becomes the gradient of the
    term that its input was made from, and then that term's share of the gradient of the chances.
    """
    _messages(options, scratch, inputs, gradient)
    _savings(options, scratch, inputs, gradient)
    _servers(options, scratch, inputs, gradient)
    _interference(options, scratch, gradient)
    _chances(options, scratch, inputs, gradient)


@kernel
def _add_product(first: Array, second: Array, total: Array) -> None:
    for i in range(len(total)):
        total[i] += first[i] * second[i]


@kernel
def _add(part: Array, total: Array) -> None:
    for i in range(len(total)):
        total[i] += part[i]


@kernel
def _messages(options: Options, scratch: Scratch, inputs: Array, gradient: Array) -> None:
    """Go back through the messages of `set_inputs`."""
    for message in range(2 * MESSAGES):
        sent = gradient[Input.FROM_RIVALS + message]
        row = Input.STATE + 1 + message
        if message < MESSAGES:
            over_rivals(options, sent, scratch.totals, sent)
        else:
            over_user(options, sent, scratch.totals, sent)
        _add_product(sent, inputs[row], gradient[Input.CHANCE])
        _add_product(sent, inputs[Input.CHANCE], gradient[row])


@kernel
def _savings(options: Options, scratch: Scratch, inputs: Array, gradient: Array) -> None:
    """Go back through `_weigh_savings`."""
    for row in (Feature.SAVING, Feature.REGRET, Feature.RIVALS_SAVING):
        for i in range(inputs.shape[1]):
            gradient[row, i] *= squash_slope(inputs[row, i])
    saving = gradient[Feature.SAVING]
    regret = gradient[Feature.REGRET]
    expected = gradient[Feature.RIVALS_SAVING]
    for i in range(len(saving)):
        saving[i] += REGRET_GAIN * regret[i]
    over_user(options, regret, scratch.totals, regret)
    over_rivals(options, expected, scratch.totals, expected)
    for i in range(len(saving)):
        expected[i] -= REGRET_GAIN * regret[i]
    _add_product(expected, inputs[Input.CHANCE], saving)
    _add_product(expected, scratch.terms[Term.SAVING], gradient[Input.CHANCE])


@kernel
def _servers(options: Options, scratch: Scratch, inputs: Array, gradient: Array) -> None:
    """Go back through `_share_servers`."""
    facts = options.facts
    terms = scratch.terms
    chance = gradient[Input.CHANCE]
    rivals = gradient[Feature.RIVALS]
    load = gradient[Feature.ROOM]
    claims = gradient[Feature.CONSTANT]  # A constant needs no gradient, so its row is free.
    for i in range(len(chance)):
        floored = terms[Term.RIVALS, i] + LOG_FLOOR
        by_log = LOG_RIVALS_SCALE * gradient[Feature.LOG_RIVALS, i] / floored
        rivals[i] = rivals[i] * squash_slope(inputs[Feature.RIVALS, i] + ONE) + by_log
    over_rivals(options, rivals, scratch.totals, rivals)
    _add(rivals, chance)
    for i in range(len(chance)):
        is_unclipped = -TWO < inputs[Feature.ROOM, i] < ONE
        load[i] *= -ONE if is_unclipped else ZERO
    over_neighbours(options, load, scratch.totals, load)
    _add(load, chance)
    for i in range(len(chance)):
        slope = -TWO * facts[Fact.CPU_PRICE, i] * facts[Fact.CLAIM, i] * gradient[Feature.SAVING, i]
        claims[i] = slope if terms[Term.CPU, i] < TWO * facts[Fact.LOCAL, i] else ZERO
    over_neighbours(options, claims, scratch.totals, claims)
    _add_product(claims, facts[Fact.CLAIM], chance)


@kernel
def _interference(options: Options, scratch: Scratch, gradient: Array) -> None:
    """Go back through `_harm`, `_upload` and `_hear`. Nothing passes a term that is at its cap."""
    facts = options.facts
    terms = scratch.terms
    totals = scratch.totals
    chance = gradient[Input.CHANCE]
    saving = gradient[Feature.SAVING]
    harm = gradient[Feature.HARM]
    heard = gradient[Feature.SINR]
    amplitude = gradient[Feature.TYPICAL_SINR]
    for i in range(len(chance)):
        by_log = HARM_SCALE * harm[i] / (max(terms[Term.HARM, i], ZERO) + LOG_FLOOR)
        is_below_cap = f32(terms[Term.HARM, i] < TWO)
        harm[i] = by_log - saving[i] * is_below_cap
    received(options, terms[Term.RISE], scratch.far_rise, harm, totals, harm)
    _add_product(harm, terms[Term.SLOPE], chance)
    for i in range(len(chance)):
        upload = terms[Term.UPLOAD, i]
        sinr = terms[Term.SINR, i]
        is_below_cap = f32(upload < TWO * facts[Fact.LOCAL, i])
        by_upload = saving[i] * upload / terms[Term.NATS, i] * is_below_cap
        by_nats = SINR_SCALE * heard[i] + by_upload
        heard[i] = -by_nats * sinr / ((ONE + sinr) * terms[Term.HEARD, i])
    caused(options, facts[Fact.LEAK], options.far_leak, heard, totals, heard)
    _add(heard, chance)
    for i in range(len(chance)):
        root = terms[Term.AMPLITUDE, i]
        signal = facts[Fact.SIGNAL, i]
        power = ONE + root * root
        factor = -TWO * TYPICAL_SINR_SCALE * (root / power)
        amplitude[i] *= factor * signal / (signal + LOG_FLOOR * power)
    caused(options, facts[Fact.LEAK_ROOT], options.far_root, amplitude, totals, amplitude)
    _add(amplitude, chance)


@kernel
def _chances(options: Options, scratch: Scratch, inputs: Array, gradient: Array) -> None:
    """Go back through the softmax of `_set_chances`, to the scores."""
    chance = gradient[Input.CHANCE]
    lead = gradient[Input.LEAD]
    mean = gradient[Input.LOCAL_CHANCE]
    score = gradient[Input.STATE]
    least = f32(1 + LEAST_LEAD / LEAD_UNIT)
    for i in range(len(score)):
        mean[i] = mean[i] * inputs[Input.LOCAL_CHANCE, i] + chance[i] * inputs[Input.CHANCE, i]
    over_user(options, mean, scratch.totals, mean)
    for i in range(len(score)):
        score[i] += f32(LOGIT_UNIT) * inputs[Input.CHANCE, i] * (chance[i] - mean[i])
    for i in range(len(score)):
        is_unclipped = f32(inputs[Input.LEAD, i] > least)
        lead[i] *= f32(LOGIT_UNIT / LEAD_UNIT) * is_unclipped
    _add(lead, score)
    over_user(options, lead, scratch.totals, lead)
    for i in range(len(score)):
        is_best = f32(inputs[Input.LEAD, i] == ONE)  # The user's best sets every lead.
        score[i] -= lead[i] * is_best
