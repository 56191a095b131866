"""Pajek. The parser of networkx merges nodes that share a label, and skips lists of edges."""

import re

from mmsbkit.graph.names import shown
from mmsbkit.graph.tables import Options
from mmsbkit.io.formats.format import Format, head_has
from mmsbkit.io.formats.network import Network
from mmsbkit.io.source import Source, limits

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("vertices", "edges", "arcs", "edgeslist", "arcslist", "matrix")


def read(source: Source, options: Options) -> Network:
    """The vertices and all the edges and arcs of the file's network."""
    network, text = Network(label="label"), source.text.decode()
    labels: dict[int, str] = {}
    section, n, row = "", -1, 0
    for line, content in enumerate(text.split("\n"), 1):
        words = [quoted or plain for quoted, plain in _WORD.findall(content)]
        if not words or content.lstrip().startswith(("%", "#")):
            continue
        if content.lstrip().startswith("*"):
            name, row = words[0][1:].lower(), 0
            if name == "network" and n >= 0:
                raise ValueError(f"line {line}: the file holds more than one network")
            if name in ("partition", "vector", "permutation", "cluster", "hierarchy") and n >= 0:
                break
            if name not in (*_SECTIONS, "network") or (name == "vertices" and n >= 0):
                raise ValueError(f"line {line}: unexpected section {shown(words[0])}")
            section = name
            if section == "vertices":
                n = _count(words, line, len(text))
        elif section == "vertices":
            labels[int(_vertex(words[0], n, line))] = words[1] if len(words) > 1 else ""
        elif section in _SECTIONS:
            row += 1
            network.directed |= not section.startswith("edges")
            for tail, head, weight in _edges(section, words, row, n, line):
                network.add_edge(line, _vertex(tail, n, line), _vertex(head, n, line), weight)
    limits.check_declared(n, len(network.edges))
    network.rows = {str(vertex + 1): vertex for vertex in range(n)}
    network.attributes["label"] = {vertex - 1: labels[vertex] for vertex in sorted(labels)}
    return network


def _count(words: list[str], line: int, size: int) -> int:
    if len(words) < 2 or not words[1].isdecimal():
        raise ValueError(f"line {line}: *Vertices must be followed by their number")
    limits.check_declared(int(words[1]), size)
    return int(words[1])


def _vertex(word: str, n: int, line: int) -> str:
    if not word.isdecimal() or not 1 <= int(word) <= n:
        raise ValueError(f"line {line}: {shown(word)} is not a vertex from 1 to {max(n, 0):,}")
    return str(int(word))


def _edges(section: str, words: list[str], row: int, n: int, line: int) -> list[tuple[str, ...]]:
    if section.endswith("list"):
        return [(words[0], word, "") for word in words[1:]]
    if section == "matrix":
        if len(words) != n:
            raise ValueError(f"line {line}: a row of a square matrix needs {n:,} entries")
        return [(str(row), str(j), w) for j, w in enumerate(words, 1) if w.strip("0.")]
    if len(words) < 2:
        raise ValueError(f"line {line}: an edge needs two vertices")
    styled = len(words) < 3 or (words[2].isalpha() and len(words) > 3) or words[2].startswith("[")
    return [(words[0], words[1], "" if styled else words[2])]


FORMAT = Format(("pajek",), head_has(rb"^[ \t]*\*vertices[ \t]+\d"), read)
