"""Reads GML, GraphML and Pajek with networkx, as a list of pairs: source, target and attributes.

networkx passes over some faults in silence, and misreads parts of Pajek. So the text is checked,
and put into the plain form that it does read, before it is handed over.
"""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from ecosweep import limits
from ecosweep.errors import InputError, Place
from ecosweep.inputs import input_limits
from ecosweep.inputs.block import is_number
from ecosweep.inputs.formats import GraphText
from ecosweep.inputs.names import tidy
from ecosweep.inputs.reading import quoted

if TYPE_CHECKING:
    from networkx import MultiDiGraph

_HOW_TO_DIRECT = {
    "GML": 'add "directed 1" after "graph ["',
    "GraphML": 'set edgedefault="directed"',
    "Pajek": "list them under *Arcs, not *Edges",
}
_GML_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|(?<![\w.])(\d+)([eE][-+]?\d+)|\b(NaN|Inf)\b')
_PAJEK_SECTION = re.compile(r"^[ \t]*\*(\w+)([^\n]*)", re.MULTILINE)
_PAJEK_VERTEX = re.compile(r'(\d+)(?:\s+(?:"([^"]*)"|(\S+)).*)?')


class Edges(NamedTuple):
    """A graph as a table, with a row for each edge."""

    species: tuple[str, ...]
    """The names of all nodes, in the order of the file."""
    titles: list[str]
    """`source`, `target`, and each attribute that an edge has."""
    rows: list[list[str]]


def read_edges(file: GraphText, place: Place, notes: list[str]) -> Edges:
    input_limits.GRAPH_BYTES.check(len(file.text), place)
    parse = {"GML": _gml, "GraphML": _graphml, "Pajek": _pajek}[file.format]
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # Of ports and types.
            graph = parse(file.text, place, notes)
    except InputError:
        raise
    except Exception as error:  # networkx raises many kinds on a damaged file.
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)[:200]
        raise place.error(
            f"this {file.format} file cannot be read ({cause}). Export it again, or save its "
            "edges as CSV."
        ) from None
    limits.SPECIES.check(len(graph), place)
    if not graph.is_directed():
        raise _undirected(place, file.format)
    names = _names(graph, place, notes)
    defaults = graph.graph.get("edge_default", {})
    edges = [(source, target, defaults | data) for source, target, data in graph.edges(data=True)]
    titles = list(dict.fromkeys(title for _, _, data in edges for title in data))
    input_limits.TABLE_CELLS.check(len(titles) * len(edges), place)
    rows = [
        [names[source], names[target], *(str(data.get(title, "")) for title in titles)]
        for source, target, data in edges
    ]
    return Edges(tuple(names.values()), ["source", "target", *titles], rows)


def _undirected(place: Place, format: str) -> InputError:
    return place.error(
        f"this {format} graph has undirected edges, so it does not say who eats whom or who acts "
        f"on whom. If every edge is written the same way round, {_HOW_TO_DIRECT[format]}."
    )


def _names(graph: MultiDiGraph, place: Place, notes: list[str]) -> dict[object, str]:
    """Name the nodes by `label` or `name`, preferring words to numbers, or else by their ids."""
    present = {str(key).casefold(): key for _, data in graph.nodes(data=True) for key in data}
    choices = {
        key: {node: tidy(str(data.get(key, ""))) for node, data in graph.nodes(data=True)}
        for key in (present[word] for word in ("label", "name") if word in present)
    }
    key = min(choices, key=lambda key: all(map(is_number, choices[key].values())), default=None)
    if len({tuple(labels.values()) for labels in choices.values()}) > 1:
        notes.append(f'The species are named by the attribute "{key}" of the nodes.')
    labels = choices.get(key, {})
    names = {node: labels.get(node) or tidy(str(node)) for node in graph}
    if repeated := [name for name, count in Counter(names.values()).items() if count > 1]:
        raise place.error(f"several nodes are named {quoted(repeated)}. Give each its own name.")
    return names


def _count(pattern: str, text: str) -> int:
    return sum(1 for _ in re.finditer(pattern, text))


def _gml(text: str, place: Place, notes: list[str]) -> MultiDiGraph:
    import networkx

    def respell(token: re.Match[str]) -> str:
        if token[1]:  # networkx would read 1e-05 as 1, followed by an attribute named e.
            return f"{token[1]}.0{token[2]}"
        return token[3].upper() if token[3] else "" if token[0][0] == "#" else token[0]

    limits.SPECIES.check(_count(r"\bnode\s*\[", text), place)
    input_limits.GRAPH_EDGES.check(_count(r"\bedge\s*\[", text), place)
    words = islice(re.finditer(r'"[^"]*"|[^\s\[\]"]+', text), input_limits.GML_WORDS.value + 1)
    input_limits.GML_WORDS.check(sum(1 for _ in words), place)
    text = re.sub(r"\bmultigraph\s+[01]\b", "", _GML_TOKEN.sub(respell, text))
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    return networkx.parse_gml(text, label=None)


def _graphml(text: str, place: Place, notes: list[str]) -> MultiDiGraph:
    import networkx

    if re.search(r"<!(ENTITY|ATTLIST)", text):
        raise place.error(
            "this GraphML file defines XML entities or defaults of its own, which can expand "
            "without bound. Remove its DOCTYPE, or export it again."
        )
    markup = re.sub(r"<!--.*?(-->|\Z)", "", text, flags=re.DOTALL)
    nodes = _count(r"<(\w+:)?node[\s/>]", markup)
    limits.SPECIES.check(nodes, place)
    input_limits.GRAPH_EDGES.check(_count(r"<(\w+:)?edge[\s/>]", markup), place)
    if _count(r"<(\w+:)?graph[\s/>]", markup) > 1:
        raise place.error("this GraphML file has several graphs, or nested ones. Keep only one.")
    graph = networkx.parse_graphml(text.lstrip(), force_multigraph=True)
    if len(graph) != nodes:
        cause = "an edge names a node that is missing" if len(graph) > nodes else "two share an id"
        raise place.error(f"this GraphML file declares {nodes:,} nodes, but {cause}.")
    return graph


def _pajek(text: str, place: Place, notes: list[str]) -> MultiDiGraph:
    import networkx

    labels: dict[int, str] = {}
    arcs: list[str] = []
    size, in_network = None, True
    for at, keyword, rest, lines in _pajek_sections(text, place):
        if keyword == "network":
            in_network = True
        elif keyword in ("partition", "vector", "permutation", "cluster", "hierarchy"):
            in_network = False
            notes.append(f"Left out: the section *{keyword.title()}.")
        elif not in_network:
            continue
        elif keyword == "vertices":
            if size is not None:
                raise at.error("a second network starts here. Keep only one.")
            if not re.match(r"\s*[0-9]{1,18}(\s|$)", rest):
                raise at.error('*Vertices needs their number after it, as in "*Vertices 12".')
            size = int(rest.split()[0])
            limits.SPECIES.check(size, at)
            labels = _pajek_labels(lines, size)
        elif size is None:
            raise at.error("a Pajek file needs *Vertices and their number before this line.")
        elif keyword in ("edges", "edgeslist"):
            if next(lines, None):
                raise _undirected(at, "Pajek")
        elif keyword in ("arcs", "arcslist", "matrix"):
            relation = re.match(r"\s*:\s*(\d+)", rest)
            attribute = f" relation {relation[1]}" if relation else ""
            found = islice(
                _pajek_arcs(keyword, lines, size, at), input_limits.GRAPH_EDGES.value + 1
            )
            arcs += (arc + attribute for arc in found)
            input_limits.GRAPH_EDGES.check(len(arcs), at)
        else:
            raise at.error(f"*{keyword} is no section that ecosweep reads. Remove it.")
    numbers = range(1, (size or 0) + 1)
    # The labels are attached afterwards, as networkx would merge two vertices that share one.
    vertices = [f"{number} {number}" for number in numbers]
    graph = networkx.parse_pajek([f"*Vertices {len(numbers)}", *vertices, "*Arcs", *arcs])
    networkx.set_node_attributes(graph, {str(n): label for n, label in labels.items()}, "label")
    return graph


Lines = Iterator[tuple[Place, str]]


def _pajek_sections(text: str, place: Place) -> Iterator[tuple[Place, str, str, Lines]]:
    """Yield the place of each heading, its keyword, the rest of it, and the lines under it."""

    def lines(body: str, first: int) -> Lines:
        for number, found in enumerate(re.finditer(r"([^\n]*)\n?", body), start=first):
            if (line := found[1].strip()) and not line.startswith("%"):
                yield place._replace(line=number), line

    heading, line, counted = _PAJEK_SECTION.search(text), 1, 0
    while heading:
        following = _PAJEK_SECTION.search(text, heading.end())
        line, counted = line + text.count("\n", counted, heading.start()), heading.start()
        body = text[heading.end() : following.start() if following else len(text)]
        yield place._replace(line=line), heading[1].lower(), heading[2], lines(body, line)
        heading = following


def _pajek_labels(lines: Lines, size: int) -> dict[int, str]:
    labels = {}
    for place, line in lines:
        if not (vertex := _PAJEK_VERTEX.fullmatch(line)):
            raise place.error('a vertex should be a number and a name, as in 1 "kelp".')
        if (number := _vertex(vertex[1], size, place)) in labels:
            raise place.error(f"vertex {number} is listed twice.")
        labels[number] = vertex[2] or vertex[3] or ""
    return labels


def _pajek_arcs(keyword: str, lines: Lines, size: int, heading: Place) -> Iterator[str]:
    """Yield each arc as "source target weight"."""
    count = 0
    for count, (place, line) in enumerate(lines, start=1):
        cells = line.split()
        if keyword == "matrix":
            if len(cells) != size or count > size:
                raise place.error(f"*Matrix should have {size} rows of {size} numbers.")
            arcs = [(str(count), str(at), cell) for at, cell in enumerate(cells, 1) if cell != "0"]
        elif keyword == "arcslist":
            arcs = [(cells[0], target, "1") for target in cells[1:]]
        elif len(cells) < 2:
            raise place.error("an arc needs two vertices.")
        else:
            # A colour or a label may follow the weight, or stand in its place.
            weighted = len(cells) > 2 and cells[2] not in ("c", "l", "w", "p")
            arcs = [(cells[0], cells[1], cells[2] if weighted else "1")]
        for source, target, weight in arcs:
            if "," in weight or not weight.isascii() or not is_number(weight):
                raise place.error(f'the weight "{weight}" is not a number.')
            yield f"{_vertex(source, size, place)} {_vertex(target, size, place)} {weight}"
    if keyword == "matrix" and count != size:
        raise heading.error(f"*Matrix should have {size} rows of {size} numbers.")


def _vertex(text: str, size: int, place: Place) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= size):
        raise place.error(f'"{text}" is not the number of a vertex, from 1 to {size}.')
    return int(text)
