"""A round's inputs, written over every pair of options in float64, with torch's own gradient."""

import torch

from baselines._policies.rl.options import Fact, Group


def squash(value):
    return 2 * value / (1 + value.abs())


def inputs_of(instance, options, state):
    """`options` are the instance's, and `state` is (8, options in use)."""
    users, _, subchannels = instance.gain.shape
    size = state.shape[1]
    facts = torch.tensor(options.facts[:, :size]).double()
    signal, local, claim = facts[Fact.SIGNAL], facts[Fact.LOCAL], facts[Fact.CLAIM]
    link, user = (
        torch.tensor(options.groups[Group.LINK, :size].astype(int)),
        torch.arange(size) % users,
    )
    same_user, same_link, same_server, same_subchannel = (
        each[:, None] == each for each in (user, link, link // subchannels, link % subchannels)
    )
    own, rival = same_user.double(), (same_link & ~same_user).double()
    neighbour = (same_server & ~same_link & ~same_user).double()
    gain = torch.tensor(instance.gain).flatten(1)
    # leak[i, j]: what the server of option i receives from the user of option j.
    leak = gain[user[None], link[:, None]] * (signal / gain[user, link]) * instance.interference
    interferes = (same_subchannel & ~same_server & ~same_user).double()

    logit = 4 * state[0]
    best = logit.view(-1, users).amax(0).relu()[user]
    total = own @ (logit - best).exp() + (-best).exp()
    chance = (logit - best).exp() / total
    heard = 1 + (interferes * leak) @ chance + 1e-5 * signal
    amplitude = (interferes * leak.sqrt()) @ chance
    sinr = signal / heard + 1e-5
    nats = sinr.log1p()
    upload = (facts[Fact.UPLOAD_PRICE] / nats).minimum(2 * local)
    with torch.no_grad():
        slope = 2 * upload * sinr / (nats * (1 + sinr) * heard.sqrt())
        shares = (same_subchannel & ~same_server) * leak * chance
        rest = 1 + shares @ (1 - own) + 1e-5 * (same_link * signal) @ own
        rise = (rest + leak).sqrt() - rest.sqrt()
    harm = (interferes * rise).T @ (chance * slope)
    cpu = facts[Fact.CPU_PRICE] * claim * (2 * neighbour @ (chance * claim) + claim)
    saving = local - upload - cpu.minimum(2 * local) - harm.clamp(max=2)
    rows = {
        "constant": torch.ones(size),
        "sinr": nats / 2 - 1,
        "typical_sinr": (signal / (1 + amplitude**2) + 0.01).log() / 4,
        "harm": (harm + 0.01).log() / 2 + 1,
        "rivals": squash(rival @ chance) - 1,
        "log_rivals": 0.4 * (rival @ chance + 0.01).log() + 0.5,
        "room": (facts[Fact.SEATS] - neighbour @ chance).clamp(-1, 2) - 1,
        "saving": squash(saving),
        "regret": squash(6 * (saving - own @ (chance * saving))),
        "rivals_saving": squash(rival @ (chance * saving)),
        "chance": chance,
        "lead": 1 + (logit - best) / 5,
        "local_chance": (-best).exp() / total,
    }
    messages = (chance * state[1:3]) @ rival, (chance * state[3:5]) @ own
    return torch.cat([torch.stack(list(rows.values())), *messages, state])
