"""The papers' verdicts as a CSV file."""

from collections.abc import Sequence
from pathlib import Path

from ecosweep import papers
from ecosweep.analysis.spreadsheet import field, header, lines
from ecosweep.papers.contract import Cubes
from ecosweep.papers.judging.verdicts import judge

COLUMNS = ("paper", "claim", "printed", "measured", "verdict", "reading")


def write_claims(names: Sequence[str], cubes: Cubes, path: Path) -> None:
    judged = ((name, judge(c, cubes)) for name in names for c in papers.paper(name).claims)
    rows = (
        map(field, (name, j.claim.statement, j.printed, j.measured, j.verdict.value, j.reading))
        for name, j in judged
    )
    path.write_text(header(COLUMNS) + lines(rows), encoding="utf-8")
