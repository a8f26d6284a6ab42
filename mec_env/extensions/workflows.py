"""A task is a graph, whose parts pass on their outputs, free of charge within a place."""

import inspect
import warnings
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from mec_env import WAIT, Decision, Extension, State, Terms, World
from mec_env._checks import COUNT, NOT_NEGATIVE, POSITIVE, Range, number
from mec_env._files.graphs.draft import MOST_NODES
from mec_env._files.graphs.graph import INPUTS_HOLD_EDGES, TAKES_TASK_INPUT, Graph
from mec_env._files.graphs.reading import read_graphs
from mec_env._frozen import frozen


class Workflows(Extension):
    """Each task that arrives takes one of `graphs` at random; without them, one is drawn.

    A drawn graph has `parts` on `levels`, which share the task's cycles. The first level shares its
    input. A later part follows one of the level before, and each other with the chance `density`.
    Its output is `output_ratio` of all that it takes in. Parts are asked about by upward rank.
    """

    def __init__(
        self,
        graphs: Any = None,
        parts: int = 8,
        levels: int = 4,
        density: float = 0.5,
        output_ratio: float = 0.4,
        between_bps: float = 2e7,
        download_bps: float = 2e7,
    ) -> None:
        # Every reset and fork copies an extension, and frozen graphs need no copy.
        self.graphs = None if graphs is None else frozen(read_graphs(graphs))
        self.parts = number("parts", parts, Range(f"1 to {MOST_NODES:,}", 1, MOST_NODES, True))
        self.levels = min(number("levels", levels, COUNT), self.parts)
        self.density = number("density", density, Range("a chance from 0 to 1", 0, 1))
        self.output_ratio = number("output_ratio", output_ratio, NOT_NEGATIVE)
        self.between_bps = number("between_bps", between_bps, POSITIVE)
        self.download_bps = number("download_bps", download_bps, POSITIVE)
        if self.graphs:
            _warn_of_unused(parts=parts, levels=levels, density=density, output_ratio=output_ratio)

    @property
    def _replaced_sizes(self) -> tuple[str, ...]:
        """The scenario's sizes that no part depends on. Setting one of them draws a warning."""
        if not self.graphs:
            return ()
        if any(graph.get(TAKES_TASK_INPUT) for graph in self.graphs):
            return ("cycles",)
        return ("input_bits", "cycles")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """What release 0.4 pickled has plain graphs, and its episodes lack an attribute."""
        vars(self).update(state)
        self.graphs = frozen(self.graphs)
        if "flows" in state and "with_edges_in_input" not in state:
            vars(self)["with_edges_in_input"] = set()

    def reset(self, world: World) -> None:
        if "share" in (world.scenario.dynamics["controls"] or ()):
            raise ValueError(
                "a part cannot be split, because the rest that stays on the device would get its "
                'inputs for free: take "share" out of controls, or use smaller parts'
            )
        hosts = world.state.hosts
        self.hz = max(hosts.hz.mean(), 1.0)
        # Place 0 is the user. Data moves at the slower rate of its two ends.
        bps = np.append(self.download_bps, np.where(hosts.bps > 0, hosts.bps, self.between_bps))
        self.bit_s = (1 - np.eye(len(bps))) / np.minimum.outer(bps, bps)
        self.delay_s = (1 - np.eye(len(bps))) * np.append(0, hosts.delay_s)[:, None]
        self.flows: dict[int, list[int]] = {}  # The parts of each open whole.
        self.data: dict[int, tuple[list[tuple[int, float]], float]] = {}  # A part's inputs, result.
        self.with_edges_in_input: set[int] = set()  # Parts that upload their own input, no more.
        self.done: set[int] = set()
        self.edges = self.crossings = 0

    def update(self, world: World) -> None:
        self._close(world)
        state, tasks = world.state, world.tasks
        self.users, self.open = state.users, state.tasks
        waiting = state.tasks.row[state.tasks.stage == state.stages.index("waiting")].tolist()
        for whole in sorted(set(world.arrived.tolist()) & set(waiting)):
            if self.graphs:
                self._add(world, whole, self.graphs[world.rng.integers(len(self.graphs))])
            else:
                sizes = tasks["input_bits"][whole], tasks["cycles"][whole]
                self._add(world, whole, self._drawn(world.rng, *sizes))

    def _drawn(self, rng: np.random.Generator, input_bits: float, cycles: float) -> Graph:
        others = rng.integers(self.levels, size=self.parts - self.levels)
        level = np.sort(np.append(np.arange(self.levels), others))
        shares = rng.uniform(0.5, 1.5, self.parts)
        own = shares * (level == 0)
        own *= input_bits / own.sum()
        may_follow = level[:, None] == level + 1
        draws = np.where(may_follow, rng.random(may_follow.shape), np.inf)
        follows = may_follow & (draws <= np.maximum(draws.min(axis=1), self.density)[:, None])
        outputs = np.zeros(self.parts)
        for _ in range(self.levels):
            outputs = self.output_ratio * (own + follows @ outputs)
        nodes = np.column_stack([own, cycles * shares / shares.sum(), outputs]).tolist()
        edges = [[a, b, nodes[a][2]] for b, a in np.argwhere(follows).tolist()]
        return {"nodes": nodes, "edges": edges}

    def _add(self, world: World, whole: int, graph: Graph) -> None:
        """By upward rank: the longest time from a part's start to the end, at the mean speed."""
        nodes = graph["nodes"]
        inputs: dict[int, dict[int, float]] = {node: {} for node in range(len(nodes))}
        for earlier, later, bits in graph["edges"]:
            inputs[later][earlier] = bits
        order = list(TopologicalSorter(inputs).static_order())
        rank = [0.0] * len(nodes)
        for node in reversed(order):
            rank[node] += nodes[node][1] / self.hz
            for earlier, bits in inputs[node].items():
                rank[earlier] = max(rank[earlier], bits / self.between_bps + rank[node])
        followed = {edge[0] for edge in graph["edges"]}
        entries = [node for node in inputs if not inputs[node]]
        shared_bits = world.tasks["input_bits"][whole] if graph.get(TAKES_TASK_INPUT) else 0.0
        rows: dict[int, int] = {}
        for node in sorted(order, key=lambda node: -rank[node]):
            own_bits, cycles, output_bits = nodes[node]
            if not inputs[node]:
                own_bits += shared_bits / len(entries)
            after = [rows[earlier] for earlier in inputs[node]]
            row = world.add_task(input_bits=own_bits, cycles=cycles, part_of=whole, after=after)
            taken = list(zip(after, inputs[node].values(), strict=True))
            self.data[row] = taken, 0.0 if node in followed else output_bits
            rows[node] = row
        self.flows[whole] = list(rows.values())
        if graph.get(INPUTS_HOLD_EDGES):
            self.with_edges_in_input.update(rows.values())

    def _close(self, world: World) -> None:
        """Count the edges of the workflows that have succeeded, and forget all that have ended."""
        hosts, ended = world.tasks["host"], world.ended.tolist()
        self.done.update(ended)
        for whole in self.flows.keys() & ended:
            succeeded = not world.tasks["failed"][whole]
            for row in self.flows.pop(whole):
                taken, _ = self.data.pop(row)
                self.with_edges_in_input.discard(row)
                if succeeded:
                    self.edges += len(taken)
                    self.crossings += sum(hosts[earlier] != hosts[row] for earlier, _ in taken)

    def terms(self, world: World) -> Terms:
        """An output on the user's own device is uploaded. Those on hosts travel side by side, and a
        last part's goes back to the user."""
        rows, hosts = world.state.users.row.tolist(), world.tasks["host"]
        sent_bits, before_s, after_s = np.zeros((3, len(rows), len(self.bit_s)))
        for user, row in enumerate(rows):
            taken, result_bits = self.data.get(row, ((), 0.0))
            for earlier, bits in taken:
                if place := 1 + hosts[earlier]:
                    way_s = self.delay_s[place] + bits * self.bit_s[place]
                    before_s[user] = np.maximum(before_s[user], way_s)
                elif row not in self.with_edges_in_input:
                    sent_bits[user, 1:] += bits
            if result_bits:
                after_s[user] = self.delay_s[:, 0] + result_bits * self.bit_s[:, 0]
        return Terms(input_bits=sent_bits, before_s=before_s, after_s=after_s)

    @staticmethod
    def earliest_finish(state: State) -> Decision:
        """HEFT's choice, for `baselines.from_rule`: the place where this part would end soonest."""
        users = state.users
        terms = state.terms
        user = state.user
        routes = state.routes()
        cycles = np.maximum(users.cycles[user] + terms.cycles[user], 0)
        is_server = np.arange(len(state.hosts.hz)) < state.gain.shape[1]
        run_s = (state.hosts.work_cycles * is_server + cycles[1:]) / state.hosts.hz.clip(1e-9)
        sent_s = routes.upload_s + routes.travel_s + run_s[routes.host]
        local_s = max(users.local_wait_s[user], terms.before_s[user, 0]) + terms.after_s[user, 0]
        local_s += np.inf if terms.closed[user, 0] else cycles[0] / users.local_hz[user]
        if sent_s.min(initial=np.inf) < local_s:
            return Decision(routes.link[sent_s.argmin()], routes.host[sent_s.argmin()])
        return Decision(0 if local_s <= users.left_s[user] else WAIT)

    def report(self, world: World) -> dict[str, float]:
        self._close(world)
        return {"crossing_share": self.crossings / max(self.edges, 1)}

    def draw(self, axes: Any) -> None:
        """Under each user, a row of squares for each workflow. The parts that ended are filled."""
        owners = dict(zip(self.open.row.tolist(), self.open.user.tolist(), strict=True))
        bars: dict[int, list[str]] = {}
        for whole, rows in self.flows.items():
            filled = round(min(len(rows), 10) * np.mean([row in self.done for row in rows]))
            bars.setdefault(owners[whole], []).append(("■" * filled).ljust(min(len(rows), 10), "□"))
        style = {"ha": "center", "va": "top", "size": 7, "color": "navy", "zorder": 8}
        for user, lines in bars.items():
            xy_m = self.users.x_m[user], self.users.y_m[user]
            axes.annotate("\n".join(lines), xy_m, (0, -8), textcoords="offset points", **style)


def _warn_of_unused(**options: float) -> None:
    """Of those options for drawn graphs that were changed, though graphs are given."""
    parameters = inspect.signature(Workflows).parameters
    for name, value in options.items():
        if value != parameters[name].default:
            message = f"{name} does nothing beside graphs: it is for graphs that Workflows draws"
            warnings.warn(message, stacklevel=3)
