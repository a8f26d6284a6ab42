"""A message-passing network that predicts the choice of every user who has yet to choose."""

import torch
from torch import Tensor, nn

from baselines._policies.learned.graph import FEATURES, WIDTH, Graph
from mec_env._internal.support import PathLike, read_arrays, write_arrays

ELSEWHERE, STAY_LOCAL = -2, -1
"""The last two of a user's classes: a link that is not among its options, and no link."""
_MESSAGE = 8
_IMPOSSIBLE = -30.0


class OptionNetwork(nn.Module):
    """Refines a belief about each user's choice over several rounds.

    In a round each option sends a message, scaled by the belief in it, to the options that it
    would harm or be harmed by, and to those that want its link, its server or its user. No weight
    depends on the number of users, servers or subchannels.
    """

    def __init__(self, hidden: int = 32, rounds: int = 5) -> None:
        super().__init__()
        self.embed = nn.Linear(FEATURES, hidden)
        self.speak = nn.ModuleList(nn.Linear(hidden, 1 + _MESSAGE) for _ in range(rounds + 1))
        self.abstain = nn.ModuleList(nn.Linear(_MESSAGE, 2) for _ in range(rounds + 1))
        self.update = nn.ModuleList(
            nn.Sequential(
                nn.Linear(hidden + 5 * _MESSAGE + 3, hidden), nn.ReLU(), nn.Linear(hidden, hidden)
            )
            for _ in range(rounds)
        )

    def forward(self, graph: Graph) -> Tensor:
        """(batch, pending users, subchannels * WIDTH + 2): log-probabilities of their choices."""
        link, features, harm = (torch.from_numpy(array) for array in graph)
        batch, subchannels, options = link.shape
        by_user = (batch, subchannels, options // WIDTH, WIDTH)
        exists = (link > 0).unsqueeze(-1).float()
        server = (link - 1).clamp(min=0) // subchannels
        at_server = nn.functional.one_hot(server).float() * exists
        state = self.embed(4 * features - 1)
        for index, (speak, abstain) in enumerate(zip(self.speak, self.abstain, strict=True)):
            said = speak(state)
            logit, message = said[..., :1], said[..., 1:] * exists
            logit = (4 * logit * exists + _IMPOSSIBLE * (1 - exists)).view(by_user)
            others = abstain(message.view(*by_user, -1).mean((1, 3)))
            belief = torch.cat([logit.transpose(1, 2).flatten(2), 4 * others], -1).log_softmax(-1)
            if index == len(self.update):
                break
            chance = belief[..., :ELSEWHERE].exp().unflatten(2, (subchannels, WIDTH))
            chance = chance.transpose(1, 2).reshape(batch, subchannels, options, 1)
            sent = chance * message
            on_link = at_server.mT @ sent
            wanted = (chance * at_server).view(*by_user, -1).sum((1, 3), keepdim=True)
            rivals = (wanted.sum(2, keepdim=True) - wanted) * at_server.view(*by_user, -1)
            own = sent.view(*by_user, -1).sum((1, 3), keepdim=True).expand(*by_user, -1)
            heard = [
                4 * (harm @ sent),
                4 * (harm.mT @ sent),
                at_server @ on_link - sent,
                at_server @ on_link.mean(1, keepdim=True),
                own.reshape(sent.shape),
                rivals.sum(-1).view(chance.shape) / 2,
                at_server @ (at_server.mT @ chance) - chance,
                chance,
            ]
            state = state + self.update[index](torch.cat([state, *heard], -1))
        return belief

    def save(self, path: PathLike) -> None:
        """Write the weights as an `.npz` file, without pickle."""
        write_arrays(path, "weights", {k: v.numpy() for k, v in self.state_dict().items()})

    @classmethod
    def load(cls, path: PathLike) -> "OptionNetwork":
        arrays = read_arrays(path, "weights")
        try:
            rounds = sum(name.startswith("update.") for name in arrays) // 4
            with torch.random.fork_rng():  # Initialising must not use up the caller's numbers.
                network = cls(len(arrays["embed.bias"]), rounds)
            network.load_state_dict({k: torch.from_numpy(v) for k, v in arrays.items()})
        except (KeyError, RuntimeError) as error:
            raise ValueError(f"{path} does not hold the weights of `learned`: {error}") from None
        return network
