"""The papers' verdicts as a CSV file."""

from collections.abc import Sequence
from pathlib import Path

from ecosweep import papers
from ecosweep.analysis.spreadsheet import field, header, lines
from ecosweep.papers.contract import Cubes
from ecosweep.papers.judging.verdicts import Judgement, judge

COLUMNS = ("paper", "claim", "printed", "measured", "verdict", "reading", "kind")


def write_claims(names: Sequence[str], cubes: Cubes, path: Path) -> None:
    rows = (_row(name, judge(c, cubes)) for name in names for c in papers.paper(name).claims)
    path.write_text(header(COLUMNS) + lines(rows), encoding="utf-8")


def _row(paper: str, judged: Judgement) -> list[str]:
    texts = (paper, judged.claim.statement, judged.printed, judged.measured, judged.verdict.value)
    return [field(text) for text in (*texts, judged.reading, judged.kind)]
