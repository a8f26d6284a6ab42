"""Tasks that are graphs. This shows how an extension turns a task into parts.

There are three steps. `_draw_graph` makes a graph for a task, unless graphs are given.
`_upward_ranks` orders its nodes, which `_add_parts` then adds as parts. And `terms` moves the data
between the parts. The task itself is the *whole*. A task or a part is known by its row in
`world.tasks`. Place 0 is the user's own device, and place `1 + h` is host `h`.
"""

import warnings
from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING, Any

import numpy as np

from mec_env import WAIT, Decision, Extension, State, Terms, World
from mec_env.options import check_number, check_whole_number, read_graphs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Graph = Mapping[str, Any]
"""It has `nodes` and `edges`, as `mec_env.options.read_graphs` describes."""

LOCAL = 0
"""The place that is the user's own device."""
MOST_PARTS = 1000
"""`world.add_task` refuses more parts of one task."""

# The defaults of a drawn graph. The ratio is that of the code metarl-offloading. The others are our
# choice: a small graph, in which some parts can run side by side and some cannot.
USUAL_PARTS = 8
USUAL_LEVELS = 4
USUAL_DENSITY = 0.5
USUAL_OUTPUT_RATIO = 0.4
PART_SIZES = (0.5, 1.5)
"""A drawn part's relative size is uniform in this range. It is our choice: the parts differ enough
for their order to matter, and none is negligible."""

STOPPED_HZ = 1e-9
"""Stands for the speed of a host that is down, so that a time there is huge and still finite."""
MOST_SQUARES = 10
"""A picture has room for a bar of this many squares under a user."""


class Workflows(Extension):
    """Each task is a graph of parts, which wait for each other and pass on their outputs.

    A policy is asked about the parts, and only the whole task is scored. Parts are asked about by
    *upward rank*: the longest time from a part's start to the end of its graph. An output is free
    within a place. Otherwise it is uploaded, moved between hosts, or downloaded.

    Without `graphs`, a graph is drawn for each task. Its parts share the task's cycles, and those
    of its first level share the task's input.

    Args:
        graphs: Your own graphs, in any form that `mec_env.options.read_graphs` takes. Each task
            takes one of them at random. The next four options then do nothing.
        parts: The number of parts in a drawn graph.
        levels: The number of levels on which they stand, or `parts` if that is less.
        density: Each part after the first level follows at least one part of the level before.
            This is its chance to follow each of them.
        output_ratio: A drawn part's output over all the bits that it takes in.
        between_bps: The rate between two hosts, where the scenario gives no backhaul.
        download_bps: The rate from a host to a user. Both default rates are our choice, and are
            that of `Download`.

    Example:
        >>> from mec_env import DynamicEnv
        >>> from mec_env.extensions import Workflows
        >>> task = {"arrival_s": [0], "user": [0], "input_bits": [4e6], "cycles": [2e9]}
        >>> env = DynamicEnv(tasks=task, extensions=[Workflows(parts=3, levels=2)])
        >>> _ = env.reset(seed=0)
        >>> env.tasks["part_of"].tolist()  # The whole has row 0, and its three parts follow.
        [-1, 0, 0, 0]
        >>> round(env.tasks["cycles"][1:].sum())
        2000000000
    """

    def __init__(
        self,
        graphs: object = None,
        parts: int = USUAL_PARTS,
        levels: int = USUAL_LEVELS,
        density: float = USUAL_DENSITY,
        output_ratio: float = USUAL_OUTPUT_RATIO,
        between_bps: float = 2e7,
        download_bps: float = 2e7,
    ) -> None:
        self.graphs = None if graphs is None else read_graphs(graphs)
        self.parts = check_whole_number("parts", parts, at_least=1, at_most=MOST_PARTS)
        self.levels = min(check_whole_number("levels", levels, at_least=1), self.parts)
        self.density = check_number("density", density, at_least=0, at_most=1)
        self.output_ratio = check_number("output_ratio", output_ratio, at_least=0)
        self.between_bps = check_number("between_bps", between_bps, above=0)
        self.download_bps = check_number("download_bps", download_bps, above=0)
        if self.graphs:
            self._warn_if_changed("parts", parts, USUAL_PARTS)
            self._warn_if_changed("levels", levels, USUAL_LEVELS)
            self._warn_if_changed("density", density, USUAL_DENSITY)
            self._warn_if_changed("output_ratio", output_ratio, USUAL_OUTPUT_RATIO)

    def _warn_if_changed(self, option: str, value: float, default: float) -> None:
        if value != default:
            warnings.warn(
                f"{option} does nothing beside graphs: it is for graphs that "
                f"{type(self).__name__} draws",
                stacklevel=3,
            )

    @property
    def replaced_sizes(self) -> tuple[str, ...]:
        """Which of the scenario's `input_bits` and `cycles` no part depends on.

        An environment looks for this attribute, and warns whoever sets such a size in vain.
        """
        if not self.graphs:
            return ()
        if any(graph.get("takes_task_input") for graph in self.graphs):
            return ("cycles",)
        return ("input_bits", "cycles")

    def reset(self, world: World) -> None:
        """Work out how data moves between places, and start with no workflow."""
        controls = world.scenario.dynamics["controls"]
        if controls is not None and "share" in controls:
            raise ValueError(
                "a part cannot be split, because the rest that stays on the device would get its "
                'inputs for free: take "share" out of controls, or use smaller parts'
            )
        hosts = world.state.hosts
        self.mean_hz = max(hosts.hz.mean(), 1.0)  # Ranks divide by it, even if all hosts are down.

        # Both tables are (from place, to place). Data moves at the slower rate of its two ends,
        # after the delay of the place that it leaves. Within a place it is there at once.
        host_bps = np.where(hosts.bps > 0, hosts.bps, self.between_bps)
        place_bps = np.append(self.download_bps, host_bps)
        place_delay_s = np.append(0.0, hosts.delay_s)
        is_same_place = np.eye(len(place_bps), dtype=bool)
        self.bit_s = np.where(is_same_place, 0.0, 1 / np.minimum.outer(place_bps, place_bps))
        self.delay_s = np.where(is_same_place, 0.0, place_delay_s[:, None])

        # Of the workflows that are still open, by row:
        self.parts_of: dict[int, list[int]] = {}  # A whole's parts.
        self.inputs_of: dict[int, dict[int, float]] = {}  # A part's bits from each earlier part.
        self.result_bits: dict[int, float] = {}  # What a last part returns to the user.
        self.with_edges_in_input: set[int] = set()  # Parts that upload their own input, no more.

        self.ended: set[int] = set()
        self.num_edges = 0
        self.num_crossings = 0

    def update(self, world: World) -> None:
        """Turn each task that has just arrived into the parts of a graph."""
        self._close_ended(world)
        state = world.state
        tasks = world.tasks
        self.users = state.users  # This and the next are for `draw`, which is given no world.
        self.open_tasks = state.tasks

        # Another extension may have made parts of a task already, and then it no longer waits.
        is_waiting = state.tasks.stage == state.stages.index("waiting")
        waiting = set(state.tasks.row[is_waiting].tolist())
        for whole in world.arrived.tolist():
            if whole not in waiting:
                continue
            if self.graphs:
                graph = self.graphs[int(world.rng.integers(len(self.graphs)))]
            else:
                input_bits = tasks["input_bits"][whole]
                graph = self._draw_graph(world.rng, input_bits, tasks["cycles"][whole])
            self._add_parts(world, whole, graph)

    # Step 1: drawing a graph.

    def _draw_graph(self, rng: np.random.Generator, input_bits: float, cycles: float) -> Graph:
        """A random graph whose nodes share a task's input and cycles."""
        # Every level has one node, and the other nodes fall on random levels.
        other_levels = rng.integers(self.levels, size=self.parts - self.levels)
        level = np.sort(np.append(np.arange(self.levels), other_levels))

        size = rng.uniform(*PART_SIZES, self.parts)
        node_cycles = cycles * size / size.sum()
        entry_size = np.where(level == 0, size, 0.0)
        own_bits = entry_size * (input_bits / entry_size.sum())

        follows = self._draw_edges(rng, level)
        # An output depends on those of the level before, so each pass settles one more level.
        output_bits = np.zeros(self.parts)
        for _ in range(self.levels):
            output_bits = self.output_ratio * (own_bits + follows @ output_bits)

        nodes = np.column_stack([own_bits, node_cycles, output_bits]).tolist()
        edge_bits = output_bits.tolist()
        pairs = np.argwhere(follows).tolist()
        edges = [[earlier, later, edge_bits[earlier]] for later, earlier in pairs]
        return {"nodes": nodes, "edges": edges}

    def _draw_edges(self, rng: np.random.Generator, level: np.ndarray) -> np.ndarray:
        """(later node, earlier node): whether the one follows the other."""
        may_follow = level[:, None] == level + 1
        draws = np.where(may_follow, rng.random(may_follow.shape), np.inf)
        # A draw up to `density` makes an edge. So does a node's lowest, lest it follow nothing.
        limit = np.maximum(draws.min(axis=1), self.density)
        return may_follow & (draws <= limit[:, None])

    # Step 2: ranking its nodes, and adding them as parts.

    def _upward_ranks(
        self, nodes: Sequence[Sequence[float]], inputs: dict[int, dict[int, float]]
    ) -> dict[int, float]:
        """For each node, the longest time from its start to the end, at the hosts' mean speed.

        `inputs` has, for each node, the bits from each node that it follows. In the result, every
        node comes after those.
        """
        order = list(TopologicalSorter(inputs).static_order())
        rank_s = dict.fromkeys(order, 0.0)
        for node in reversed(order):
            # So far, this holds the longest time from the node's end, since later nodes came first.
            _, cycles, _ = nodes[node]
            rank_s[node] += cycles / self.mean_hz
            for earlier, bits in inputs[node].items():
                rank_s[earlier] = max(rank_s[earlier], bits / self.between_bps + rank_s[node])
        return rank_s

    def _add_parts(self, world: World, whole: int, graph: Graph) -> None:
        """Add a part for each node, the highest rank first: a policy is asked in that order."""
        nodes = graph["nodes"]
        inputs: dict[int, dict[int, float]] = {node: {} for node in range(len(nodes))}
        followed = set()
        for earlier, later, bits in graph["edges"]:
            inputs[later][earlier] = bits
            followed.add(earlier)

        entry_bits = 0.0  # What each node that follows none gets of the task's own input.
        if graph.get("takes_task_input"):
            entries = [node for node in inputs if not inputs[node]]
            entry_bits = world.tasks["input_bits"][whole] / len(entries)

        rank_s = self._upward_ranks(nodes, inputs)
        row_of: dict[int, int] = {}
        for node in sorted(rank_s, key=lambda node: -rank_s[node]):
            own_bits, cycles, output_bits = nodes[node]
            if not inputs[node]:
                own_bits += entry_bits
            bits_from = {row_of[earlier]: bits for earlier, bits in inputs[node].items()}
            row = world.add_task(
                input_bits=own_bits, cycles=cycles, part_of=whole, after=list(bits_from)
            )
            row_of[node] = row
            self.inputs_of[row] = bits_from
            if node not in followed and output_bits > 0:
                self.result_bits[row] = output_bits

        self.parts_of[whole] = list(row_of.values())
        if graph.get("inputs_hold_edges"):
            self.with_edges_in_input.update(row_of.values())

    # Step 3: moving data.

    def terms(self, world: World) -> Terms:
        """What it takes to bring a waiting part its inputs at each place, and its result home.

        An input that lies on the user's own device is uploaded with the part. Those that lie on
        hosts travel side by side, so the part waits for the slowest.
        """
        rows = world.state.users.row.tolist()
        hosts = world.tasks["host"]
        shape = (len(rows), len(self.bit_s))  # (users, places)
        upload_bits = np.zeros(shape)
        before_s = np.zeros(shape)
        after_s = np.zeros(shape)

        for user, row in enumerate(rows):
            if row not in self.inputs_of:  # No part of this user waits.
                continue
            for earlier, bits in self.inputs_of[row].items():
                source = 1 + hosts[earlier]  # A part that ran locally has the host -1.
                if source != LOCAL:
                    way_s = self.delay_s[source] + bits * self.bit_s[source]
                    before_s[user] = np.maximum(before_s[user], way_s)
                elif row not in self.with_edges_in_input:
                    upload_bits[user, 1:] += bits
            if row in self.result_bits:
                bits = self.result_bits[row]
                after_s[user] = self.delay_s[:, LOCAL] + bits * self.bit_s[:, LOCAL]
        return Terms(input_bits=upload_bits, before_s=before_s, after_s=after_s)

    # A rule that places the parts.

    @staticmethod
    def earliest_finish(state: State) -> Decision:
        """Choose the place where the part that is asked about would end soonest.

        This is an online rule in the spirit of HEFT, which also takes parts by upward rank and
        gives each its earliest finish. But HEFT plans a whole graph ahead. This rule plans nothing:
        it decides for a part once that is ready, from the queues and the rates of that moment.

        Give it to `baselines.from_rule`, to make a policy of it.

        Args:
            state: The state of one environment, in which a user is asked.

        Returns:
            The decision. It waits if no route beats the user's own device, and that is too late.
        """
        user = state.user
        users = state.users
        hosts = state.hosts
        terms = state.terms
        cycles = np.maximum(users.cycles[user] + terms.cycles[user], 0)  # At each place.

        # A server must also do the work that it holds. In the cloud, each task has its own speed.
        num_servers = state.gain.shape[1]
        is_server = np.arange(len(hosts.hz)) < num_servers
        ahead_cycles = np.where(is_server, hosts.work_cycles, 0.0)
        run_s = (ahead_cycles + cycles[1:]) / np.maximum(hosts.hz, STOPPED_HZ)
        routes = state.routes()
        route_s = routes.upload_s + routes.travel_s + run_s[routes.host]

        if terms.closed[user, LOCAL]:
            local_s = np.inf
        else:
            start_s = max(users.local_wait_s[user], terms.before_s[user, LOCAL])
            local_s = start_s + terms.after_s[user, LOCAL] + cycles[LOCAL] / users.local_hz[user]

        if route_s.min(initial=np.inf) < local_s:
            best = route_s.argmin()
            return Decision(routes.link[best], routes.host[best])
        if local_s <= users.left_s[user]:
            return Decision(0)  # Link 0 runs it locally.
        return Decision(WAIT)

    # The report and the picture.

    def _close_ended(self, world: World) -> None:
        """Count the edges of the workflows that have succeeded, and forget all that have ended."""
        ended = world.ended.tolist()
        self.ended.update(ended)
        hosts = world.tasks["host"]
        for whole in self.parts_of.keys() & ended:
            has_succeeded = not world.tasks["failed"][whole]
            for row in self.parts_of.pop(whole):
                inputs = self.inputs_of.pop(row)
                self.result_bits.pop(row, None)
                self.with_edges_in_input.discard(row)
                if has_succeeded:
                    self.num_edges += len(inputs)
                    self.num_crossings += sum(hosts[earlier] != hosts[row] for earlier in inputs)

    def report(self, world: World) -> dict[str, float]:
        """`crossing_share` is the share of edges that joined two places, in finished workflows."""
        self._close_ended(world)
        return {"crossing_share": self.num_crossings / max(self.num_edges, 1)}

    def draw(self, axes: "Axes") -> None:
        """Draw a bar under its user for each open workflow, filled as far as its parts ended."""
        open_tasks = self.open_tasks
        user_of = dict(zip(open_tasks.row.tolist(), open_tasks.user.tolist(), strict=True))
        bars_of: dict[int, list[str]] = {}
        for whole, parts in self.parts_of.items():
            num_squares = min(len(parts), MOST_SQUARES)
            ended_share = len(self.ended.intersection(parts)) / len(parts)
            num_filled = round(num_squares * ended_share)
            bar = "■" * num_filled + "□" * (num_squares - num_filled)
            bars_of.setdefault(user_of[whole], []).append(bar)

        for user, bars in bars_of.items():
            axes.annotate(
                "\n".join(bars),
                xy=(self.users.x_m[user], self.users.y_m[user]),
                xytext=(0, -8),  # Below the user's mark.
                textcoords="offset points",
                horizontalalignment="center",
                verticalalignment="top",
                size=7,
                color="navy",
                zorder=8,  # Above the picture's own marks.
            )
