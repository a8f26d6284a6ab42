"""Graphviz's language DOT, parsed into nodes and edges with their attributes.

pydot takes a tenth of a second for a graph of twenty nodes, and people load thousands of those.
The grammar is at https://graphviz.org/doc/info/lang.html.
"""

import re
from itertools import pairwise, product
from typing import Any, NamedTuple, NoReturn

from mec_env._files.graphs.draft import MOST_EDGES

_TOKEN = re.compile(
    r"""
    (?: \s+ | //[^\n]* | \#[^\n]* | /\*.*?\*/ )*+                  # Space and comments, and then
    (?: (?P<mark> -> | [{}\[\]=;,:] )
      | "(?P<quoted> (?: [^"\\] | \\. )*+ )"
      | (?P<word> -?(?: \d+\.?\d* | \.\d+ )(?: [eE][+-]?\d+ )?(?![\w.]) | \w+ )
      | <(?P<html> (?: [^<>] | <[^<>]*> )*+ )>
      | (?P<end> \Z )
      | (?P<stray> . )
    )
    """,
    re.VERBOSE | re.DOTALL,
)
_KEYWORDS = ("strict", "digraph", "graph", "subgraph", "node", "edge")
_DEEPEST = 50
"""Subgraphs within subgraphs."""
EXAMPLES = '1 [size="9"] or 1 -> 2 [size="9"]'

Attributes = dict[str, str]


class Token(NamedTuple):
    kind: str
    """A mark or a keyword is its own kind. The others are "id", "end" and "stray"."""
    text: str
    offset: int


class DotNode(NamedTuple):
    defaults: Attributes
    """What `node [...]` had set when the node was first named."""
    own: Attributes
    offset: int
    """Where it stands in the text: where it gets a fixed attribute, or else is first named."""


class DotEdge(NamedTuple):
    earlier: str
    later: str
    attributes: Attributes
    offset: int


def _tokens(text: str) -> list[Token]:
    tokens = []
    for found in _TOKEN.finditer(text):
        group = str(found.lastgroup)
        piece = found[group]
        if group == "mark":
            kind = piece
        elif group == "word" and piece.lower() in _KEYWORDS:
            kind = piece.lower()
        elif group in ("word", "quoted", "html"):
            kind = "id"
        else:
            kind = group
        tokens.append(Token(kind, piece, found.start(group)))
        if kind in ("end", "stray"):
            break
    return tokens


class DotGraph:
    """The one digraph of a text. Subgraphs only group its nodes, and limit defaults."""

    def __init__(self, text: str, path: Any, fixed: tuple[str, ...]) -> None:
        """A node may be named many times, but not with two values for a `fixed` attribute."""
        self._text = text
        self._path = path
        self._fixed = fixed
        self._tokens = _tokens(text)
        self._next = 0
        self._named: dict[str, DotNode] = {}
        self.edges: list[DotEdge] = []
        self._digraph()
        self.nodes = dict(sorted(self._named.items(), key=lambda item: item[1].offset))
        """In the order in which they stand in the text."""

    def place(self, offset: int) -> str:
        line = 1 + self._text.count("\n", 0, offset)
        return f"{self._path} line {line}"

    def _digraph(self) -> None:
        self._take("strict")
        if not self._take("digraph"):
            self._refuse_whole()
        self._take("id")
        self._block({"node": {}, "edge": {}}, depth=0)
        self._take(";")
        if not self._take("end"):
            self._refuse_whole()

    def _block(self, outer_defaults: dict[str, Attributes], depth: int) -> list[str]:
        """The statements between braces. Return the nodes that they name."""
        if depth > _DEEPEST:
            raise ValueError(f"{self._path} has subgraphs more than {_DEEPEST} deep")
        self._expect("{")
        defaults = dict(outer_defaults)
        names = []
        while not self._take("}"):
            kind = self._peek().kind
            if kind in (";", ","):
                self._take(kind)
            elif kind in ("graph", "node", "edge"):
                self._take(kind)
                defaults[kind] = defaults.get(kind, {}) | self._attributes()
            elif kind == "id" and self._peek(ahead=1).kind == "=":
                self._attribute()  # Of the picture as a whole, such as rankdir=LR.
            else:
                names += self._nodes_or_edges(defaults, depth)
        return list(dict.fromkeys(names))

    def _nodes_or_edges(self, defaults: dict[str, Attributes], depth: int) -> list[str]:
        """A statement such as `a [...]` or `a -> b -> {c d} [...]`. Return the nodes in it."""
        first = self._peek()
        groups = [self._group(defaults, depth)]
        while self._take("->"):
            groups.append(self._group(defaults, depth))
        attributes = self._attributes()

        if len(groups) == 1 and first.kind == "id":
            for name in groups[0]:
                self._declare(name, attributes, first.offset)
        for earlier_names, later_names in pairwise(groups):
            if len(self.edges) + len(earlier_names) * len(later_names) > MOST_EDGES:
                raise ValueError(f"{self._path} has more than {MOST_EDGES:,} edges, the limit")
            for earlier, later in product(earlier_names, later_names):
                edge = DotEdge(earlier, later, defaults["edge"] | attributes, first.offset)
                self.edges.append(edge)
        return [name for group in groups for name in group]

    def _group(self, defaults: dict[str, Attributes], depth: int) -> list[str]:
        """What stands at one end of an edge: a subgraph, or nodes between commas."""
        if self._take("subgraph"):
            self._take("id")
            return self._block(defaults, depth + 1)
        if self._peek().kind == "{":
            return self._block(defaults, depth + 1)
        names = [self._node(defaults)]
        while self._take(","):
            names.append(self._node(defaults))
        return names

    def _node(self, defaults: dict[str, Attributes]) -> str:
        token = self._expect("id")
        while self._take(":"):
            self._expect("id")  # A port says where an edge is drawn.
        if token.text not in self._named:
            self._named[token.text] = DotNode(defaults["node"], {}, token.offset)
        return token.text

    def _declare(self, name: str, attributes: Attributes, offset: int) -> None:
        node = self._named[name]
        for key in self._fixed:
            if key in node.own and key in attributes and node.own[key] != attributes[key]:
                raise ValueError(
                    f"{self.place(offset)} has the node {name!r} twice, with another {key}"
                )
        node.own.update(attributes)
        if any(key in attributes for key in self._fixed):
            self._named[name] = node._replace(offset=offset)

    def _attributes(self) -> Attributes:
        attributes = {}
        while self._take("["):
            while not self._take("]"):
                key, value = self._attribute()
                attributes[key] = value
                while self._peek().kind in (",", ";"):
                    self._next += 1
        return attributes

    def _attribute(self) -> tuple[str, str]:
        key = self._expect("id")
        self._expect("=")
        value = self._expect("id")
        return key.text, value.text

    def _peek(self, ahead: int = 0) -> Token:
        return self._tokens[self._next + ahead]

    def _take(self, kind: str) -> bool:
        """Pass the next token, if it is of this kind."""
        if self._tokens[self._next].kind != kind:
            return False
        self._next += 1
        return True

    def _expect(self, kind: str) -> Token:
        token = self._tokens[self._next]
        if token.kind == "end":
            self._refuse_whole()
        if token.kind != kind:
            raise ValueError(
                f"{self.place(token.offset)} is not like {EXAMPLES}: {token.text[:40]!r} cannot "
                "stand there"
            )
        self._next += 1
        return token

    def _refuse_whole(self) -> NoReturn:
        raise ValueError(f"{self._path} must hold one digraph {{...}}, as daggen --dot writes it")
