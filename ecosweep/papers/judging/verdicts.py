"""From the findings under a claim's readings to its one verdict."""

from __future__ import annotations

from typing import NamedTuple

from ecosweep.papers.contract import Claim, Cubes, NotSwept, Reading, Verdict, lacking_explained
from ecosweep.papers.judging.rules import Finding

HINDSIGHT = "chosen after seeing the data"


class Trial(NamedTuple):
    """A claim under one reading."""

    reading: Reading
    finding: Finding
    verdict: Verdict

    @property
    def label(self) -> str:
        marks = ["a guess"] * self.reading.guessed + [HINDSIGHT] * self.reading.hindsight
        return self.reading.text + (f" [{', '.join(marks)}]" if marks else "")


class Judgement(NamedTuple):
    claim: Claim
    trials: list[Trial]

    @property
    def verdict(self) -> Verdict:
        found = {trial.verdict for trial in self.trials}
        if Verdict.UNTESTED in found:
            return Verdict.UNTESTED
        if all(trial.reading.guessed for trial in self.trials):
            return Verdict.INCONCLUSIVE
        if {Verdict.HOLDS, Verdict.DIFFERS} <= found:
            return Verdict.AMBIGUOUS
        return found.pop() if len(found) == 1 else Verdict.INCONCLUSIVE

    @property
    def printed(self) -> str:
        return f"{self.claim.place}: {self.claim.printed}"

    @property
    def measured(self) -> str:
        return _numbered([trial.finding.measured for trial in self.trials])

    @property
    def reading(self) -> str:
        alone = len(self.trials) == 1
        text = _numbered([t.label if alone else f"{t.label}: {t.verdict}" for t in self.trials])
        return text + f". The rule was {HINDSIGHT}" * self.claim.hindsight


def judge(claim: Claim, cubes: Cubes) -> Judgement:
    return Judgement(claim, [_try(claim, reading, cubes) for reading in claim.readings])


def _try(claim: Claim, reading: Reading, cubes: Cubes) -> Trial:
    """`untested` if the sweeps no longer hold its cells."""
    try:
        with lacking_explained():
            declared = _Declared({name: cubes[name] for name in claim.sweeps if name in cubes})
            finding = claim.rule(declared, **reading.where)
    except NotSwept as error:
        return Trial(reading, Finding.open(str(error)), Verdict.UNTESTED)
    return Trial(reading, finding, finding.verdict)


class _Declared(dict):
    def __missing__(self, name: str) -> None:
        raise NotSwept(f"there is no sweep {name}")


def _numbered(texts: list[str]) -> str:
    if len(set(texts)) == 1:
        return texts[0]
    return "; ".join(f"({i}) {text}" for i, text in enumerate(texts, 1))
