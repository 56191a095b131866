"""GraphML and GEXF, read without expanding entities, which networkx would do, and written by it."""

import io
import re
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

import scipy.sparse as sp

from mmsbkit._colours import community_colours
from mmsbkit.graph import Graph
from mmsbkit.graph.names import listed, require_rows, shown
from mmsbkit.graph.tables import Options
from mmsbkit.io.formats.format import Fitted, Format, head_has
from mmsbkit.io.formats.network import Network
from mmsbkit.io.source import PathLike, Source, suffix_of, text_output
from mmsbkit.io.text.output import name_texts

_DECLARATION = re.compile(rb"\A(\s*)<\?xml[^>]*\?>")
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read(source: Source, options: Options) -> Network:
    """The nodes and edges of a GraphML or GEXF document. Nested graphs are flattened."""
    from defusedxml import DefusedXmlException, sax

    handler = _Handler()
    try:  # The text is decoded already, so its declared encoding no longer applies.
        sax.parse(io.BytesIO(_DECLARATION.sub(rb"\1", source.text)), handler)
    except SAXParseException as error:
        raise ValueError(f"line {error.getLineNumber()}: bad XML: {error.getMessage()}") from None
    except DefusedXmlException:
        raise ValueError(
            "the XML declares entities or refers to other files, which are never expanded"
        ) from None
    network = handler.network
    if handler.root == "graphml":  # Edges may bring their own nodes, as networkx allows.
        for line, *ends, _ in network.edges:
            for end in map(str, ends):
                if end not in network.rows:
                    network.add_node(line, end, {})
    return network


class _Handler(ContentHandler):
    def __init__(self) -> None:
        super().__init__()
        self.network = Network(label=None)
        self.root = ""
        self._depth = self._graphs = 0
        self._titles: dict[tuple[str, str], str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._open: list[tuple[str, int, dict[str, str], dict[str, str]]] = []
        self._kinds: tuple[str, ...] = ()
        self._key = ""
        self._text: list[str] = []

    def setDocumentLocator(self, locator: Any) -> None:
        self._line = locator.getLineNumber

    def startElement(self, name: str, attrs: Any) -> None:
        tag, given = name.rpartition(":")[2], dict(attrs)
        self._depth += 1
        if self._depth == 1:
            if tag not in ("graphml", "gexf"):
                raise ValueError(f"the XML is neither GraphML nor GEXF, but {shown(tag)}")
            self.root = tag
        elif tag in ("node", "edge"):
            self._open.append((tag, self._line(), given, dict(self._defaults[tag])))
        elif tag == "graph":
            self._graphs += self._depth == 2
            if self._graphs > 1:
                raise ValueError(f"line {self._line()}: the file holds more than one graph")
            default = given.get("edgedefault") or given.get("defaultedgetype")
            self.network.directed |= default == "directed"
        elif tag == "hyperedge":
            raise ValueError(f"line {self._line()}: the model has no hyperedges")
        elif tag in ("key", "attributes", "attribute"):
            self._declare(tag, given)
        elif tag in ("data", "default"):
            self._key, self._text = given.get("key", self._key), []
        elif tag == "attvalue":
            self._store(given.get("for") or given.get("id", ""), given.get("value", ""))

    def _declare(self, tag: str, given: dict[str, str]) -> None:
        if tag != "attribute":
            kind = given.get("for") or given.get("class", "all")
            self._kinds = tuple(known for known in self._defaults if kind in (known, "all"))
        if tag != "attributes":
            self._key = given.get("id", "")
            title = given.get("attr.name") or given.get("title") or self._key
            self._titles.update({(kind, self._key): title for kind in self._kinds})

    def _store(self, key: str, value: str) -> None:
        if self._open:
            kind, _, _, values = self._open[-1]
            values[self._titles.get((kind, key), key)] = value

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        tag = name.rpartition(":")[2]
        self._depth -= 1
        if tag == "data":
            self._store(self._key, "".join(self._text).strip())
        elif tag == "default":
            for kind in self._kinds:
                title = self._titles.get((kind, self._key), self._key)
                self._defaults[kind][title] = "".join(self._text).strip()
        elif tag == "node":
            _, line, given, values = self._open.pop()
            label = {"label": given["label"]} if "label" in given else {}
            self.network.add_node(line, given.get("id"), values | label)
            if len(self.network.rows) == 1 and given.get("id") == "n0":
                self.network.label = "name"  # Where igraph keeps the names.
        elif tag == "edge":
            _, line, given, values = self._open.pop()
            weight = given.get("weight") or values.get("weight") or values.get("Weight", "")
            self.network.add_edge(line, given.get("source"), given.get("target"), weight)
            if given.get("directed") == "true" or given.get("type") == "directed":
                self.network.directed = True
        self._text = []


def write(graph: Graph, path: PathLike, fit: Fitted | None = None) -> None:
    """Write the graph. With a fit, nodes carry `community` and `community_0`, `community_1`..."""
    import networkx as nx

    names, gexf = name_texts(graph.nodes), suffix_of(path) == ".gexf"
    if odd := list(filter(_NOT_XML.search, names)):
        raise ValueError(f"XML cannot hold the control characters in {listed(odd, 3)}")
    network = nx.Graph()
    network.add_nodes_from((name, {"label": name}) for name in names)
    if fit is not None:
        nx.set_node_attributes(network, dict(zip(names, _attributes(fit, graph, gexf))))
    edges = sp.triu(graph.to_scipy(), format="coo")
    network.add_edges_from(
        (names[i], names[j], {"weight": weight} if graph.weighted else {})
        for i, j, weight in zip(edges.row.tolist(), edges.col.tolist(), edges.data.tolist())
    )
    with text_output(path) as file:
        stream = file.buffer  # type: ignore[attr-defined]
        if gexf:
            nx.write_gexf(network, stream)
        else:
            nx.write_graphml_xml(network, stream, named_key_ids=True)


def _attributes(fit: Fitted, graph: Graph, coloured: bool) -> list[dict[str, Any]]:
    rows, (n, k) = require_rows(fit.nodes, graph.nodes), fit.theta.shape
    colours = [dict(zip("rgb", bytes.fromhex(c[1:])), a=1.0) for c in community_colours(k)]
    flags, nodes = fit.info.get("uninformed", [False] * n), []
    for row, shares in zip(rows, fit.theta[rows].tolist()):
        top = shares.index(max(shares))
        values: dict[str, Any] = {"community": top, "uninformed": bool(flags[row])}
        values |= {f"community_{community}": share for community, share in enumerate(shares)}
        nodes.append(values | ({"viz": {"color": colours[top]}} if coloured else {}))
    return nodes


_ENDS = (".gexf", ".graphml")
_STARTS = head_has(rb"\A<(\?xml|!--|!DOCTYPE|html|(\w+:)?(graphml|gexf))")
FORMAT = Format(
    ("graphml", "gexf"), _STARTS, read, suffixes=_ENDS, write=write, writes=_ENDS, holds_fit=True
)
