"""A message-passing network that predicts the choice of every user who has yet to choose."""

import torch
from torch import Tensor, nn

from baselines._policies.learned.graph import FEATURES, WIDTH, Graph
from mec_env._internal.support import PathLike, read_arrays, write_arrays

ELSEWHERE = -2
"""The last but one of a user's classes: a link that is not among its options."""
STAY_LOCAL = -1
"""The last of a user's classes: no link."""
_HEARD_MESSAGES = 5
_HEARD_NUMBERS = 3
"""What an option hears in a round, as `_heard` lists it."""
_ARRAYS_OF_AN_UPDATE = 4
"""Two layers, each with weights and a bias."""

# These are our choices. The shipped weights were trained with them, and need them.
_MESSAGE = 8
"""The numbers in a message."""
_IMPOSSIBLE = -30.0
"""The logit of an empty place among a user's options."""
_LOGIT_SCALE = 4
"""It lets small weights make a sharp choice."""
_INPUT_SCALE = 4
"""Features and harms are mostly fractions of 1, so they are stretched."""
_RIVALS_SCALE = 2
"""A few rivals want each server, so their number is divided by this to be about 1."""


class OptionNetwork(nn.Module):
    """The network of `learned`, which predicts the choice of every user who has yet to choose.

    It refines a belief about each user's choice over several rounds. In a round each option sends
    a message, scaled by the belief in it, to the options that it would harm or be harmed by, and to
    those that want its link, its server or its user. No weight depends on the number of users,
    servers or subchannels. `Lessons` trains it.

    Args:
        hidden: The size of an option's state.
        rounds: How many times the options send messages.

    Example:
        >>> import baselines
        >>> from baselines.training import OptionNetwork
        >>> from mec_env import Scenario
        >>> OptionNetwork(hidden=8, rounds=2).save("untrained.npz")
        >>> policy = baselines.make("learned", weights="untrained.npz")
        >>> policy.decide(Scenario(num_users=6).sample(0)).shape
        (6,)
    """

    def __init__(self, hidden: int = 32, rounds: int = 5) -> None:
        super().__init__()
        self.embed = nn.Linear(FEATURES, hidden)
        # There is a belief before each round, and one after the last.
        self.speak = nn.ModuleList(nn.Linear(hidden, 1 + _MESSAGE) for _ in range(rounds + 1))
        self.abstain = nn.ModuleList(nn.Linear(_MESSAGE, 2) for _ in range(rounds + 1))
        inputs = hidden + _HEARD_MESSAGES * _MESSAGE + _HEARD_NUMBERS
        self.update = nn.ModuleList(
            nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, hidden))
            for _ in range(rounds)
        )

    def forward(self, graph: Graph) -> Tensor:
        """(batch, pending users, subchannels * WIDTH + 2): log-probabilities of their choices."""
        link, features, harm = (torch.from_numpy(array) for array in graph)
        batch, subchannels, options = link.shape
        by_user = (batch, subchannels, options // WIDTH, WIDTH)
        exists = (link > 0).unsqueeze(-1).float()  # (batch, subchannels, options, 1)
        server = (link - 1).clamp(min=0) // subchannels
        at_server = nn.functional.one_hot(server).float() * exists  # (..., options, servers)
        state = self.embed(_INPUT_SCALE * features - 1)  # (..., options, hidden)
        for index, (speak, abstain) in enumerate(zip(self.speak, self.abstain, strict=True)):
            # Each option gives its logit and a message. A user's messages give its last two logits.
            said = speak(state)
            logit = said[..., :1]
            message = said[..., 1:] * exists
            logit = (_LOGIT_SCALE * logit * exists + _IMPOSSIBLE * (1 - exists)).view(by_user)
            last_two = abstain(message.view(*by_user, -1).mean((1, 3)))
            logits = torch.cat([logit.transpose(1, 2).flatten(2), _LOGIT_SCALE * last_two], -1)
            belief = logits.log_softmax(-1)
            if index == len(self.update):
                break
            chance = belief[..., :ELSEWHERE].exp().unflatten(2, (subchannels, WIDTH))
            chance = chance.transpose(1, 2).reshape(batch, subchannels, options, 1)
            heard = _heard(chance, message, harm, at_server, by_user)
            state = state + self.update[index](torch.cat([state, *heard], -1))
        return belief

    def save(self, path: PathLike) -> None:
        """Write the weights for `baselines.make("learned", weights=path)`, without pickle."""
        arrays = {name: tensor.numpy() for name, tensor in self.state_dict().items()}
        write_arrays(path, "weights", arrays)

    @classmethod
    def load(cls, path: PathLike) -> "OptionNetwork":
        """Read what `save` wrote."""
        arrays = read_arrays(path, "weights")
        try:
            hidden = len(arrays["embed.bias"])
            rounds = sum(name.startswith("update.") for name in arrays) // _ARRAYS_OF_AN_UPDATE
            with torch.random.fork_rng():  # Initialising must not use up the caller's numbers.
                network = cls(hidden, rounds)
            tensors = {name: torch.from_numpy(array) for name, array in arrays.items()}
            network.load_state_dict(tensors)
        except (KeyError, RuntimeError) as error:
            raise ValueError(f"{path} does not hold the weights of `learned`: {error}") from None
        return network


def _heard(
    chance: Tensor, message: Tensor, harm: Tensor, at_server: Tensor, by_user: tuple[int, ...]
) -> list[Tensor]:
    """What each option hears in a round. Each is (batch, subchannels, options, a message or 1).

    The shape `by_user` splits the options by their users. A sum over its axes 1 and 3 is then a sum
    over one user's options.
    """
    sent = chance * message
    on_link = at_server.mT @ sent  # (batch, subchannels, servers, message)
    wanted = (
        (chance * at_server).view(*by_user, -1).sum((1, 3), keepdim=True)
    )  # By user and server.
    rivals = (wanted.sum(2, keepdim=True) - wanted) * at_server.view(*by_user, -1)
    own = sent.view(*by_user, -1).sum((1, 3), keepdim=True).expand(*by_user, -1)
    return [
        _INPUT_SCALE * (harm @ sent),  # From the options that would harm this one,
        _INPUT_SCALE * (harm.mT @ sent),  # from those that it would harm,
        at_server @ on_link - sent,  # from the others on its link,
        at_server @ on_link.mean(1, keepdim=True),  # from all at its server,
        own.reshape(sent.shape),  # and from all of its user.
        rivals.sum(-1).view(chance.shape) / _RIVALS_SCALE,  # Other users expected at its server,
        at_server @ (at_server.mT @ chance) - chance,  # and on its link.
        chance,
    ]
