"""A table that was pasted from Markdown: inside a code fence, or drawn with pipes.

Lines that are left out become empty, so that each line keeps its number.
"""

import csv
import io
import re

from ecosweep.errors import Place

FENCE = re.compile(r"^ {0,3}(```|~~~)[^\n]*$", re.MULTILINE)
RULE = re.compile(r"^(?=[^\n]*\|)[ |]*:?-{2,}[-:| ]*$|^\|(?: ?:?-:? ?\|)+ *$", re.MULTILINE)
"""The line under the header of a table."""
_EMPHASIS = re.compile(r"(\*\*|\*|__|_|`)(.+)\1")


def without_fence(text: str, source: str, notes: list[str]) -> str:
    """Return what is inside the code fence, or all of the text if it has none."""
    fences = [found for _, found in zip(range(3), FENCE.finditer(text), strict=False)]
    if not fences:
        return text
    if len(fences) > 2:
        raise Place(source, text.count("\n", 0, fences[2].start()) + 1).error(
            "a second Markdown code block starts here. Keep only the one that is to be read."
        )
    notes.append("Left out: the Markdown code fence.")
    if len(fences) == 1:
        return FENCE.sub("", text)
    start, stop = fences[0].end(), fences[1].start()
    if text[: fences[0].start()].strip() or text[fences[1].end() :].strip():
        notes[-1] = "Left out: the Markdown code fence, and the text outside it."
    return "\n" * text.count("\n", 0, start) + text[start:stop]


def pipes_as_tabs(text: str, source: str, notes: list[str]) -> str:
    """Return the one Markdown table in a text, with tabs between its cells."""
    lines = text.split("\n")
    rule, *others = (number for number, line in enumerate(lines) if RULE.match(line))
    if others:
        raise Place(source, others[0]).error(
            "a second Markdown table starts here. Keep only the one that is to be read."
        )
    after = range(rule + 1, len(lines))
    stop = next((number for number in after if "|" not in lines[number]), len(lines))
    if stray := [number for number in range(stop, len(lines)) if lines[number].startswith("|")]:
        raise Place(source, stray[0] + 1).error(
            f"this row is cut off from the Markdown table by line {stop + 1}. Remove that line."
        )
    if any(line.strip() for line in lines[: max(rule - 1, 0)] + lines[stop:]):
        notes.append("Left out: the text outside the Markdown table.")
    writer = csv.writer(result := io.StringIO(), delimiter="\t", lineterminator="\n")
    for number, line in enumerate(lines[:stop]):
        writer.writerow(_cells(line) if number == rule - 1 or number > rule else [])
    return result.getvalue()


def _cells(line: str) -> list[str]:
    cells = re.split(r"(?<!\\)\|", line.strip().removeprefix("|").removesuffix("|"))
    plain = []
    for cell in map(str.strip, cells):
        emphasised = _EMPHASIS.fullmatch(cell)
        plain.append(re.sub(r"\\([|_*])", r"\1", emphasised[2] if emphasised else cell))
    return plain
