"""What GML, Pajek, GraphML and GEXF files all hold: declared nodes, attributes and edges."""

from dataclasses import dataclass, field

import numpy as np

from mmsbkit.graph.build import Entries
from mmsbkit.graph.names import listed, number_nodes, shown
from mmsbkit.graph.tables import Options
from mmsbkit.graph.tables.cells import parse_names, parse_numbers


@dataclass
class Network:
    """A parsed graph file, all still in text."""

    label: str | None
    """The attribute that names the nodes, provided that each has its own."""
    directed: bool = False
    rows: dict[str, int] = field(default_factory=dict)
    """The position of each id."""
    lines: list[int] = field(default_factory=list)
    attributes: dict[str, dict[int, str]] = field(default_factory=dict)
    edges: list[tuple[int, str, str, str]] = field(default_factory=list)
    """The line, source, target and weight of each edge."""

    def add_node(self, line: int, identifier: str | None, attributes: dict[str, str]) -> None:
        if identifier is None:
            raise ValueError(f"line {line}: a node has no id")
        if identifier in self.rows:
            raise ValueError(f"line {line}: the node id {shown(identifier)} is used twice")
        row = self.rows[identifier] = len(self.rows)
        self.lines.append(line)
        for name, value in attributes.items():
            self.attributes.setdefault(name, {})[row] = value

    def add_edge(self, line: int, source: str | None, target: str | None, weight: str) -> None:
        if source is None or target is None:
            raise ValueError(f"line {line}: an edge needs a source and a target")
        self.edges.append((line, source, target, weight.strip() or "1"))

    def names(self, attribute: str | None) -> np.ndarray:
        """Node names in the file's order: the given attribute, or else labels, or else ids."""
        values = self.attributes.get(attribute or self.label or "", {})
        if len(set(values.values()) - {""}) == len(self.rows):
            return parse_names(list(values.values()))
        if attribute in (None, "id"):
            return parse_names(list(self.rows))
        if not values:
            known = listed(["id", *self.attributes])
            raise ValueError(f"there is no node attribute {attribute!r}, only {known}")
        raise ValueError(
            f"the attribute {attribute!r} has repeats or gaps, so it cannot name nodes"
        )

    def entries(self, options: Options) -> Entries:
        if not self.edges:
            raise ValueError("the graph has no edges")
        lines, *ends, texts = zip(*self.edges)
        names = self.names(options.names)
        order, _, nodes = number_nodes(names, names)
        try:
            sources, targets = (order[[self.rows[name] for name in end]] for end in ends)
        except KeyError as error:
            name = error.args[0]
            line = next(edge[0] for edge in self.edges if name in edge[1:3])
            raise ValueError(f"line {line}: the node {shown(name)} is not declared") from None
        cells = np.array(texts, dtype=object)
        weights = parse_numbers(cells, lambda edge: f"line {lines[edge]}", options.decimal)
        return Entries(sources, targets, nodes, weights, self.directed)
