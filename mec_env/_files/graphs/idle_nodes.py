"""Nodes of no cycles, such as a dummy start or end, or a layer that only reshapes its input.

A part needs work, and waits for a slot and a decision. So an idle node is taken out where its data
can flow around it unchanged. Elsewhere it stays, as the least part that there can be.
"""

import math
from collections.abc import Hashable

from mec_env._files.graphs.draft import Node, Nodes, connect, in_running_order

_LEAST_CYCLES = 1.0


def take_out_idle_nodes(nodes: Nodes) -> None:
    if all(node.cycles > 0 for node in nodes.values()):
        return
    for name in in_running_order(nodes):
        node = nodes[name]
        if node.cycles > 0:
            continue
        if not node.takes:
            is_bypassed = _bypass_start(nodes, node)
        elif node.input_bits > 0:
            is_bypassed = False  # Its own input has to meet the others somewhere.
        elif not node.gives:
            is_bypassed = _bypass_end(nodes, node)
        else:
            is_bypassed = _bypass_middle(nodes, node)

        if is_bypassed:
            _remove(nodes, name)
        else:
            _keep(node)


def _bypass_start(nodes: Nodes, start: Node) -> bool:
    """It stands for the user's device, so what it gives is the later nodes' own input."""
    if start.input_bits > 0 and not any(start.gives.values()):
        return False
    for later, bits in start.gives.items():
        nodes[later].input_bits += bits
    return True


def _bypass_end(nodes: Nodes, end: Node) -> bool:
    """The nodes before it become last nodes, which send their results to the user."""
    results = dict(end.takes)
    if end.output_bits > 0:
        if len(results) > 1:
            return False
        results = dict.fromkeys(results, end.output_bits)
    for earlier, bits in results.items():
        if bits > 0 and len(nodes[earlier].gives) > 1:
            return False  # That node is not last, so it could not send a result.
    for earlier, bits in results.items():
        nodes[earlier].output_bits = bits
    return True


def _bypass_middle(nodes: Nodes, middle: Node) -> bool:
    """After one node it runs where that one does. After several it may only pass on all it took."""
    if len(middle.takes) == 1:
        (earlier,) = middle.takes
        for later, bits in middle.gives.items():
            connect(nodes, earlier, later, bits)
        return True
    taken_bits = sum(middle.takes.values())
    if not all(math.isclose(bits, taken_bits) for bits in middle.gives.values()):
        return False
    for earlier, bits in middle.takes.items():
        for later in middle.gives:
            connect(nodes, earlier, later, bits)
    return True


def _remove(nodes: Nodes, name: Hashable) -> None:
    node = nodes.pop(name)
    for earlier in node.takes:
        del nodes[earlier].gives[name]
    for later in node.gives:
        del nodes[later].takes[name]


def _keep(node: Node) -> None:
    node.cycles = _LEAST_CYCLES
    if not node.gives and node.output_bits == 0:
        node.output_bits = sum(node.takes.values(), 0.0)  # A dummy end hands the user all it took.
