"""Extensions for tests: one that does everything at random, and a few plain ones."""

import numpy as np
from gymnasium import spaces
from hypothesis import strategies as st

from mec_env import Extension, Terms
from tests.helpers.playing import WORLDS

DEEDS = ("speeds", "places", "factors", "rates", "own", "terms", "charges", "tasks", "parts")


class Chaos(Extension):
    """It does the named deeds at random, and reports on its own books."""

    def __init__(self, deeds=DEEDS):
        self.deeds = tuple(deeds)

    def reset(self, world):
        self.after, self.given, self.ended, self.arrived = {}, {}, [], []
        self.total, self.salt = 0.0, int(world.rng.integers(1000))
        self.update(world)

    def update(self, world):
        rng, state = world.rng, world.state
        users, servers, _ = state.gain.shape
        self.ended += world.ended.tolist()
        self.arrived += world.arrived.tolist()
        for whole in world.arrived if "parts" in self.deeds else ():
            is_waiting = np.isnan(world.tasks["overhead"][whole])
            rows = []
            for _ in range(rng.integers(5) * is_waiting):
                after = [row for row in rows if rng.random() < 0.5]
                sizes = {"input_bits": rng.choice([0, 1e6]), "cycles": rng.uniform(1e7, 4e8)}
                rows.append(world.add_task(part_of=whole, after=after, **sizes))
                self.after[rows[-1]] = after
        deeds = [deed for deed in self.deeds if rng.random() < 0.3]
        if "speeds" in deeds:
            hosts = len(state.hosts.hz)
            world.set(server_hz=rng.choice([0, 2e9, 9e9], hosts), quota=rng.integers(4, size=hosts))
        if "places" in deeds:
            x_m, y_m, height_m = rng.uniform(0, 150, (3, servers))
            world.set(server_x_m=x_m, server_y_m=y_m, server_height_m=height_m)
        if "factors" in deeds:
            world.set(gain_factor=rng.choice([0, 0.1, 1, 9], (users, servers)))
        if "rates" in deeds:
            world.set(rate_bps=rng.choice([0, 5e6, 4e7], (users, servers)))
        if "own" in deeds:
            world.set(local_hz=rng.choice([4e8, 1e9], users))
        if "charges" in deeds:
            world.charge(cost := rng.random())
            self.total += cost
        if "tasks" in deeds and state.time_s < 3:
            task = {"input_bits": 1e6, "cycles": 3e8, "deadline_s": 1, "label": "added"}
            self.arrived.append(world.add_task(user=rng.integers(users), **task))

    def terms(self, world):
        if "terms" not in self.deeds:
            return None
        shape = world.state.terms.cost.shape
        table = np.zeros((7, *shape))
        scales = np.array([[0.3], [3e6], [5e8], [0.3], [0.3], [0.02], [0.2]])
        for user, row in enumerate(world.state.users.row.tolist()):
            if row >= 0:
                drawn = np.random.default_rng([self.salt, row]).random((2, 7, shape[1]))
                table[:, user] = scales * drawn[0] * (drawn[1] < 0.4)
                table[1:3, user] *= np.where(drawn[1, 1:3] < 0.15, -3, 1)
                self.given[row] = Terms(*table[:, user])
        return Terms(*table)

    def report(self, world):
        self.ended += world.ended.tolist()
        return {"total": self.total}


@st.composite
def _twisted(draw):
    deeds = sorted(draw(st.sets(st.sampled_from(DEEDS), min_size=2)))
    return draw(WORLDS) | {
        "extensions": [Chaos(deeds)],
        "interference": "rates" not in deeds,
        "send_queue": draw(st.booleans()),
        "refuse_late": draw(st.booleans()),
    }


TWISTED = _twisted()


def own_copy(env):
    return env.unwrapped._batch.hooks[0].worlds[0]._extension


class Toll(Extension):
    """Each server has a toll, which is its action. What is not asked of users is charged."""

    rules = ("free", "dear")

    def reset(self, world):
        servers = len(world.state.hosts.hz)
        self.action_space = spaces.Box(0, 2, (servers,))
        self.observation_space = spaces.Box(0, np.inf, (servers,))
        self.slots = 0

    def update(self, world):
        self.slots += 1
        if world.state.time_s > 0:
            world.charge(0.01 * (2 - world.action).sum())

    def terms(self, world):
        return Terms(cost=np.append(0, world.action))

    def observe(self, world):
        return world.state.hosts.held

    def free(self, world):
        return np.zeros(self.action_space.shape)

    def dear(self, world):
        return np.full(self.action_space.shape, 2.0)

    def report(self, world):
        return {"slots": self.slots}

    def draw(self, axes):
        axes.set_facecolor("#ff0000")


class Gate(Extension):
    """Its action is the one server that is open."""

    def reset(self, world):
        self.action_space = spaces.Discrete(len(world.state.hosts.hz))

    def act(self, world):
        return 0

    def terms(self, world):
        return Terms(closed=[False, *(np.arange(self.action_space.n) != world.action)])


class Flaky(Extension):
    def __init__(self, chance=0.3):
        self.chance = chance

    def reset(self, world):
        self.hz = world.state.hosts.hz

    def update(self, world):
        world.set(server_hz=self.hz * (world.rng.random(len(self.hz)) > self.chance))
