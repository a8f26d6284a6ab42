"""What each option would meet if every other user chose by its present chances.

These are the network's features. They only estimate: plans are priced by the cost model.

Each short loop writes one row, so that it runs on vector registers. A row often holds a step on the
way to its value first, because kernels cannot allocate. Powers are in units of the noise.
"""

import math
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from baselines._policies.rl.float32 import ONE, TWO, ZERO, f32, log, squash
from baselines._policies.rl.options import Fact, Options
from baselines._policies.rl.sums import caused, over_neighbours, over_rivals, over_user, received
from mec_env._internal.kernels import Array, kernel

# These are our choices, which bring each feature to about -2 to 2. The shipped weights were trained
# with them, and `gradient.py` has the same factors in its slopes.
LOG_FLOOR = f32(0.01)
"""Added before a logarithm, so that 0 has one."""
REGRET_GAIN = f32(6)
"""Regrets are small differences of savings, so they are magnified."""
SINR_SCALE = f32(0.5)
TYPICAL_SINR_SCALE = f32(0.25)
HARM_SCALE = f32(0.5)
LOG_RIVALS_SCALE = f32(0.4)
"""Each of these four multiplies the logarithm from which its feature is made."""
_LOG_RIVALS_SHIFT = f32(0.5)
_LEAST_SINR = f32(1e-5)
"""Added to every SINR, so that no rate is 0."""
_ROUNDING = f32(1e-5)
"""This share of a signal hides the rounding left by taking a loud user's own share from a sum."""


class Feature(IntEnum):
    """Each is scaled to about -2 to 2."""

    CONSTANT = 0
    """1, so that the layer needs no bias."""
    SINR = auto()
    """Under the expected interference."""
    TYPICAL_SINR = auto()
    """Under the square of the expected amplitudes, which a loud but unlikely sender moves less."""
    HARM = auto()
    """What the user's interference would add to the others' upload overhead."""
    RIVALS = auto()
    """How many others ask for the link."""
    LOG_RIVALS = auto()
    ROOM = auto()
    """The seats that the server's other links leave."""
    SAVING = auto()
    """The local overhead, less the upload, the harm and the rise in the server's CPU overhead."""
    REGRET = auto()
    """The saving, less what the user expects to save."""
    RIVALS_SAVING = auto()
    """What the others expect to save on this link."""


class Term(IntEnum):
    """What the features are made from, which their gradient needs too."""

    HEARD = 0
    """Noise and interference."""
    AMPLITUDE = auto()
    """The sum of the square roots of what interferes."""
    SINR = auto()
    NATS = auto()
    """log(1 + SINR)."""
    UPLOAD = auto()
    """The upload overhead, and at most twice the local one."""
    SLOPE = auto()
    """How fast that rises with the square root of what is heard, in which it is nearly straight."""
    RISE = auto()
    """How much the user would raise that root at this link, by sending to another server."""
    HARM = auto()
    RIVALS = auto()
    CPU = auto()
    """The rise in the server's CPU overhead."""
    SAVING = auto()


class Scratch(NamedTuple):
    terms: Array
    """(len(Term), columns) float32."""
    far_rise: Array
    """`Term.RISE` for links that are not options, laid out as `far_leak`."""
    totals: Array
    """(2, the most groups of a kind) float32, for `sums.py`."""


def new_scratch(options: Options) -> Scratch:
    servers, subchannels, users = options.far_leak.shape[-3:]
    columns = options.facts.shape[-1]
    groups = max(servers * subchannels, users * max(servers, subchannels))
    return Scratch(
        terms=np.empty((len(Term), columns), np.float32),
        far_rise=np.empty((servers, subchannels, users), np.float32),
        totals=np.empty((2, groups), np.float32),
    )


@kernel
def forecast(options: Options, chance: Array, scratch: Scratch, features: Array) -> None:
    """Write the features of the `len(chance)` options in use, in time linear in the gains."""
    for i in range(len(chance)):
        features[Feature.CONSTANT, i] = ONE
    _hear(options, chance, scratch, features)
    _upload(options.facts, len(chance), scratch.terms, features)
    _harm(options, chance, scratch, features)
    _share_servers(options, chance, scratch, features)
    _weigh_savings(options, chance, scratch, features)


@kernel
def _hear(options: Options, chance: Array, scratch: Scratch, features: Array) -> None:
    """Work out what each option would hear, and how much each user would add to that."""
    facts = options.facts
    size = len(chance)
    totals = scratch.totals
    heard = scratch.terms[Term.HEARD]
    amplitude = scratch.terms[Term.AMPLITUDE]
    received(options, facts[Fact.LEAK_ROOT], options.far_root, chance, totals, amplitude)
    for i in range(size):
        typical = facts[Fact.SIGNAL, i] / (ONE + amplitude[i] * amplitude[i])
        features[Feature.TYPICAL_SINR, i] = TYPICAL_SINR_SCALE * log(typical + LOG_FLOOR)
    received(options, facts[Fact.LEAK], options.far_leak, chance, totals, heard)
    for i in range(size):
        heard[i] = ONE + max(heard[i], ZERO) + _ROUNDING * facts[Fact.SIGNAL, i]
    for i in range(size):
        with_user = heard[i] + facts[Fact.LEAK, i]
        scratch.terms[Term.RISE, i] = math.sqrt(with_user) - math.sqrt(heard[i])
    # The same rise at the links that are no options, from the sums that `received` left in totals.
    servers, subchannels, users = options.far_leak.shape
    for server in range(servers):
        for subchannel in range(subchannels):
            total = totals[0, server * subchannels + subchannel]
            sent = totals[1, subchannel * users :]
            far = options.far_leak[server, subchannel]
            rise = scratch.far_rise[server, subchannel]
            for user in range(users):
                without_user = ONE + max(total - sent[user] * far[user], ZERO)
                rise[user] = math.sqrt(without_user + far[user]) - math.sqrt(without_user)


@kernel
def _upload(facts: Array, size: int, terms: Array, features: Array) -> None:
    """Work out each option's SINR, its upload overhead and that overhead's slope."""
    heard = terms[Term.HEARD]
    sinr = terms[Term.SINR]
    nats = terms[Term.NATS]
    upload = terms[Term.UPLOAD]
    for i in range(size):
        sinr[i] = facts[Fact.SIGNAL, i] / heard[i] + _LEAST_SINR
    for i in range(size):
        nats[i] = log(ONE + sinr[i])
    for i in range(size):
        features[Feature.SINR, i] = SINR_SCALE * nats[i] - ONE
    for i in range(size):
        upload[i] = min(facts[Fact.UPLOAD_PRICE, i] / nats[i], TWO * facts[Fact.LOCAL, i])
    for i in range(size):
        terms[Term.SLOPE, i] = (
            TWO * upload[i] * sinr[i] / (nats[i] * (ONE + sinr[i]) * math.sqrt(heard[i]))
        )


@kernel
def _harm(options: Options, chance: Array, scratch: Scratch, features: Array) -> None:
    """Work out what each option would add to the upload overhead that the others expect."""
    harm = scratch.terms[Term.HARM, : len(chance)]
    for i in range(len(chance)):
        harm[i] = chance[i] * scratch.terms[Term.SLOPE, i]
    caused(options, scratch.terms[Term.RISE], scratch.far_rise, harm, scratch.totals, harm)
    for i in range(len(chance)):
        features[Feature.HARM, i] = HARM_SCALE * log(max(harm[i], ZERO) + LOG_FLOOR) + ONE


@kernel
def _share_servers(options: Options, chance: Array, scratch: Scratch, features: Array) -> None:
    """Work out each option's rivals for its link, and the room and CPU overhead at its server."""
    facts = options.facts
    size = len(chance)
    claim = options.facts[Fact.CLAIM]
    rivals = scratch.terms[Term.RIVALS]
    cpu = scratch.terms[Term.CPU, :size]
    room = features[Feature.ROOM]
    over_rivals(options, chance, scratch.totals, rivals)
    for i in range(size):
        features[Feature.RIVALS, i] = squash(rivals[i]) - ONE
    for i in range(size):
        features[Feature.LOG_RIVALS, i] = (
            LOG_RIVALS_SCALE * log(rivals[i] + LOG_FLOOR) + _LOG_RIVALS_SHIFT
        )
    over_neighbours(options, chance, scratch.totals, room)
    for i in range(size):
        room[i] = min(max(facts[Fact.SEATS, i] - room[i] - ONE, -TWO), ONE)
    # `cpu` first holds each option's expected claim, and then the sum of the others' at its server.
    for i in range(size):
        cpu[i] = chance[i] * claim[i]
    over_neighbours(options, cpu, scratch.totals, cpu)
    for i in range(size):
        added = facts[Fact.CPU_PRICE, i] * claim[i] * (TWO * cpu[i] + claim[i])
        cpu[i] = min(added, TWO * facts[Fact.LOCAL, i])


@kernel
def _weigh_savings(options: Options, chance: Array, scratch: Scratch, features: Array) -> None:
    """Work out what each option would save, beside its user's other options and its rivals."""
    terms = scratch.terms
    size = len(chance)
    saving = scratch.terms[Term.SAVING]
    expected = features[Feature.RIVALS_SAVING, :size]
    regret = features[Feature.REGRET]
    for i in range(size):
        paid = terms[Term.UPLOAD, i] + terms[Term.CPU, i] + min(terms[Term.HARM, i], TWO)
        saving[i] = options.facts[Fact.LOCAL, i] - paid
    for i in range(size):
        features[Feature.SAVING, i] = squash(saving[i])
    for i in range(size):
        expected[i] = chance[i] * saving[i]
    over_user(options, expected, scratch.totals, regret)
    for i in range(size):
        regret[i] = squash(REGRET_GAIN * (saving[i] - regret[i]))
    over_rivals(options, expected, scratch.totals, expected)
    for i in range(size):
        expected[i] = squash(expected[i])
