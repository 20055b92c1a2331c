"""The `cases` of a sweep as named parameter sets, from a file, a DataFrame or a list."""

import functools
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from ecosweep import limits
from ecosweep.errors import Place, suggest
from ecosweep.inputs import fields
from ecosweep.inputs.cases import CaseRow, read_cases
from ecosweep.inputs.document import Items, Node, Pairs, Scalar, as_document
from ecosweep.inputs.given import is_a

_REMARKS = re.compile(
    r"(?i)#.*|(note|remark|comment|description|label|reference|source|citation)s?([ _]?\d*)"
)
Entries = list[tuple[Scalar, Node]]


class Cases(NamedTuple):
    named: list[tuple[Scalar, Pairs]]
    remarks: dict[str, list[str]]
    """By the title of a column that is for people to read, its text in each case."""


def gather_cases(
    node: Node, folder: Path, parameters: Collection[str], labels: list[Node], takes_any: bool
) -> Cases:
    """`labels` name further columns that are to be kept as remarks are.

    `takes_any` says that the model has `**kwargs`, so that any column may be a parameter.
    """
    named = {fields.as_text(label, "a label"): label.place for label in labels}

    @functools.cache
    def is_remark(title: object) -> bool:
        meant = _REMARKS.fullmatch(str(title)) or fields.find(str(title), named)
        return bool(meant) and not fields.find(str(title), parameters)

    @functools.cache
    def respelt(title: object) -> str | None:
        """The parameter that a title such as R's `seed.survival` stands for."""
        joined = re.sub(r"[.\s-]+", "_", str(title)).strip("_")
        return None if str(title).isidentifier() else fields.find(joined, parameters)

    def as_parameter(key: Scalar) -> Scalar:
        return Scalar(key.place, name) if (name := respelt(key.value)) else key

    def check_title(title: str, place: Place) -> None:
        if not (takes_any or is_remark(title) or respelt(title) or fields.find(title, parameters)):
            raise place.error(
                f'the model has no parameter "{title}". {suggest(title, parameters)} '
                'To keep the column, head it "note" or list it under labels.'
            )

    if isinstance(node, Scalar) and is_a(node.value, "DataFrame"):
        node = _records(node)
    if isinstance(node, Items):
        rows = [_named(item, number) for number, item in enumerate(node.items, start=1)]
    elif isinstance(node, Scalar) and not fields.is_blank(node):
        if not os.path.exists(path := folder / fields.as_text(node, "cases")):
            raise node.place.error(
                f"cases must be named parameter sets or a CSV file: there is no {path}."
            )
        rows = _from_rows(path, read_cases(path, is_remark, check_title))
    else:
        rows = fields.as_pairs(node, "cases")
    cases = Cases([], {})
    for number, (name, case) in enumerate(rows):
        entries = fields.as_pairs(case, "cases")
        values = [(as_parameter(key), value) for key, value in entries if not is_remark(key.value)]
        cases.named.append((name, Pairs(case.place, values)))
        for title, remark in entries:
            if is_remark(title.value) and not _is_empty(remark):
                key = re.sub(r"\W+", "_", title.value).strip("_") or "remarks"
                if key not in cases.remarks:
                    cases.remarks[key] = [""] * len(rows)
                cases.remarks[key][number] = fields.as_text(remark, key)
    titles = {str(title.value) for _, case in rows for title, _ in fields.as_pairs(case, "cases")}
    for label, place in named.items():
        if fields.find(label, parameters):
            raise place.error(f'"{label}" sets a value, and so is kept without being a label.')
        if not fields.find(label, titles):
            raise place.error(f'the cases have no column "{label}". {suggest(label, titles)}')
    return cases


def _is_empty(node: Node) -> bool:
    return fields.is_blank(node) or (
        isinstance(node, Scalar) and str(node.value) in ("nan", "<NA>")
    )


def _records(node: Scalar) -> Node:
    """An index names the cases, unless it only counts the rows or a column does."""
    table = node.value
    limits.CELLS.check(len(table), node.place)
    if not table.size or not table.columns.is_unique:
        raise node.error("a table of cases needs a row or more, and one column for each parameter.")
    rows = table.to_dict("records")
    if "case" not in table.columns and (table.index.dtype.kind != "i" or table.index.name):
        rows = [{"case": name, **row} for name, row in zip(table.index, rows, strict=True)]
    places = (Place(f"{node.place}, row {number}") for number in range(1, len(rows) + 1))
    return Items(node.place, list(map(as_document, rows, places)))


def _named(item: Node, number: int) -> tuple[Scalar, Node]:
    entries = fields.as_pairs(item, "each case")
    names = [fields.as_text(value, "a case") for key, value in entries if key.value == "case"]
    others = Pairs(item.place, [(key, value) for key, value in entries if key.value != "case"])
    return Scalar(item.place, names[0] if names else str(number)), others


def _from_rows(path: Path, rows: list[CaseRow]) -> Entries:
    cases: Entries = []
    for number, row in enumerate(rows, start=1):
        at = Place(str(path), row.line)
        values = Pairs(at, [(Scalar(at, k), Scalar(at, v)) for k, v in row.values.items()])
        cases.append((Scalar(at, row.name or str(number)), values))
    return cases
