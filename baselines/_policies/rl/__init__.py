"""`rl`: a network that chooses for everyone at once, in rounds, and learns from reward alone.

Deciding needs no torch:

- `options.py`: the links that each user considers, and what is known of them beforehand.
- `inputs.py`, `forecast.py`: what a round tells an option, from `sums.py` and `float32.py`.
- `rounds.py`: the whole pass, compiled, with the weights that `weights.py` reads.
- `policy.py`, `droo.py`: two ways from the pass to an action.

Training does:

- `network.py`: the same pass in torch, which returns what is in `choices.py`.
- `batch.py`: a round's inputs as a step of that network, with the backward pass of `gradient.py`.
"""
