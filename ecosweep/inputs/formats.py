"""Tells a table from a graph file, and refuses any other format by its name."""

import re
from collections import Counter
from pathlib import PurePath
from typing import NamedTuple

from ecosweep.errors import InputError, Place
from ecosweep.inputs import markdown
from ecosweep.inputs.table import Table, parse_table
from ecosweep.inputs.text import decode

_HEAD = 20_000  # The characters that are searched for the signs of a format.
_BINARY = {
    rb"RD[XAB][23]\n|[XAB]\n(\x00\x00\x00[\x02\x03]|[23]\n\d{6}\n)": "R data (.RData, .rds)",
    rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ": "compressed (.gz, .bz2, .xz), or R data (.RData, .rds)",
    rb"MATLAB \d\.\d MAT-file": "MATLAB data (.mat)",
    rb"\x89HDF|CDF[\x01\x02\x05]": "HDF5 or NetCDF",
    rb"\x93NUMPY": "a NumPy array (.npy)",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"PAR1\x15|ARROW1": "Parquet or Feather",
    rb"SQLite format 3|\x00\x01\x00\x00Standard (Jet|ACE) DB": "a database",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"%PDF-": "a PDF",
}
_COMMENTS = r"\A(?:\s*+(?:[#%]|//)[^\n]*+)*+\s*+"
_GRAPHS = {
    r"\A\s*<[\s\S]*?\bgraphml[\s>]|\A\s*<graphml": "GraphML",
    _COMMENTS + r'(?:\w+[ \t]+(?:"[^"]*"|[\d.]+)\s+)*graph\s*\[': "GML",
    r"(?im)^[ \t]*\*(vertices[ \t]+\d|(arcs|edges)(list)?[ \t]*$)": "Pajek",
}
_OTHERS = {
    r"\A\s*(<[?!][^>]*>\s*)*<gexf": "GEXF",
    r"(?i)\A\s*(<[?!][^>]*>\s*)*<(!doctype html|html|table)\b": "HTML",
    r"\A\s*<(\?xml|!DOCTYPE|!--|\w+( [^>]*)?>\s*<)": "XML",
    r'\A\s*(\{\s*["\'}]|\[\s*[\[{"\]]|\[\s*-?[\d.]+\s*,)': "JSON",
    _COMMENTS + r"(?:/\*[\s\S]*?\*/\s*)?(?i:(?:strict\s+)?(?:di)?graph)\b[^{,;]{0,200}\{": "DOT",
    r"\A%%MatrixMarket": "Matrix Market",
    r"(?i)\A\s*dl[\s,]+n[rc]?\s*=": "UCINET DL",
    r"\A\s*nodedef>": "GDF",
    r"(?m)^LEDA\.GRAPH": "LEDA",
    r"\A\s*(graph|flowchart) (TD|TB|BT|LR|RL)\b": "a Mermaid diagram",
    r"\\begin\{(tabular|longtable|[pb]?matrix)": "LaTeX",
    r"\A\s*([\w.]+\s*<-\s*)?(structure|matrix|data\.frame|list)\(": "R code",
    r"\Aversion https://git-lfs": "a Git LFS pointer, and not the data",
    # A title, the counts of all and of living compartments, and then the name of each on a line.
    r"\A[^\n]*\n *\d+ +\d+ *\n(?: *[^\s\d][^\n]*\n){2,}+ *1 +[\d.]+(?:[eE][-+]?\d+)? *\n": "SCOR",
}
_NUMBERS_IN_ONE_CELL = re.compile(r"(?m)^ *[-+\d.,]*\d[ \t;,]+-?\d+[ \t;]|^-?[\d.]+ +-?\d")
_SUFFIXES = {".yaml": "YAML", ".yml": "YAML", ".tgf": "TGF", ".lgl": "LGL", ".scor": "SCOR"}


class GraphText(NamedTuple):
    text: str
    format: str


def open_source(data: bytes, source: str, of_names: bool, notes: list[str]) -> Table | GraphText:
    """Return the table or the graph in a file, and add to `notes` what was left out around it."""
    place = Place(source)
    for signature, name in _BINARY.items():
        if re.match(signature, data):
            raise _not_read(place, name)
    if data.startswith(b"PK\x03\x04"):
        return parse_table(data, source)
    whole = decode(data, place)
    fenced = "```" in whole or "~~~" in whole
    text = markdown.without_fence(whole, source, notes) if fenced else whole
    head = text[:_HEAD].lstrip("\n") if fenced else text[:_HEAD]
    for pattern, name in _GRAPHS.items():
        if re.search(pattern, head) and not (name == "GraphML" and "<gexf" in head):
            return GraphText(text, name)
    for pattern, name in _OTHERS.items():
        if re.search(pattern, head):
            raise _not_read(place, name)
    if named := _SUFFIXES.get(PurePath(source).suffix.lower()):
        raise _not_read(place, named)
    if markdown.RULE.search(head):
        return Table(markdown.pipes_as_tabs(text, source, notes), source, "\t")
    if delimiter := _regular_delimiter(head):
        return Table(text, source, delimiter)
    if text is not whole:
        data = text.encode()
    del text, whole  # A large file should not be in memory three times.
    return parse_table(data, source, of_names)


def _regular_delimiter(head: str) -> str | None:
    """Return the delimiter of a table with blank cells, if nearly every line has as many of it.

    `Table` looks for the delimiter that sets the most numbers apart. In a table of marks and
    blanks, that can be the space in a title or a name, such as "Table 1" or "sp 2".
    """
    lines = [re.sub(r'"[^"]*"', "q", line) for line in head.split("\n")[:40] if line.strip()]
    for delimiter in "\t;,":
        [(usual, count)] = Counter(line.count(delimiter) for line in lines or [""]).most_common(1)
        cells = [cell for line in lines for cell in line.split(delimiter)[1:]]
        is_sparse = sum(cell.casefold() in ("", "x") for cell in cells) > len(cells) / 4
        if usual and count >= max(2, len(lines) - 3, len(lines) / 2) and is_sparse:
            return None if _NUMBERS_IN_ONE_CELL.search("\n".join(cells)) else delimiter
    return None


def _not_read(place: Place, name: str) -> InputError:
    return place.error(
        f"this file is {name}, which ecosweep does not read. Save the table or the list of pairs "
        "as CSV or .xlsx, or the graph as GML, GraphML or Pajek."
    )
