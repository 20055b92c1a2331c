"""From the findings under a claim's readings to its one verdict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ecosweep.papers.contract import Claim, Cubes, NotSwept, Reading, Verdict, lacking_explained
from ecosweep.papers.judging.rules import Finding

HINDSIGHT = "chosen after seeing the data"
ASIDE = "for comparison only"


class Trial(NamedTuple):
    """A claim under one reading."""

    reading: Reading
    finding: Finding
    verdict: Verdict

    @property
    def label(self) -> str:
        reading = self.reading
        applies = {"a guess": reading.guessed, HINDSIGHT: reading.hindsight, ASIDE: reading.aside}
        marks = [mark for mark in applies if applies[mark]]
        return self.reading.text + (f" [{', '.join(marks)}]" if marks else "")


class Judgement(NamedTuple):
    claim: Claim
    trials: list[Trial]

    @property
    def deciding(self) -> list[Trial]:
        return [trial for trial in self.trials if not trial.reading.aside]

    @property
    def verdict(self) -> Verdict:
        found = {trial.verdict for trial in self.deciding}
        if Verdict.UNTESTED in found:
            return Verdict.UNTESTED
        if all(trial.reading.guessed for trial in self.deciding):
            return Verdict.INCONCLUSIVE
        if {Verdict.HOLDS, Verdict.DIFFERS} <= found:
            return Verdict.AMBIGUOUS
        return found.pop() if len(found) == 1 else Verdict.INCONCLUSIVE

    @property
    def printed(self) -> str:
        return f"{self.claim.place}: {self.claim.printed}"

    @property
    def measured(self) -> str:
        text = _numbered([trial.finding.measured for trial in self.deciding])
        asides = [
            f"({i}) {trial.finding.measured}"
            for i, trial in enumerate(self.trials, 1)
            if trial.reading.aside and trial.verdict != Verdict.UNTESTED
        ]
        return f"{text}. For comparison: {'; '.join(asides)}" if asides else text

    @property
    def reading(self) -> str:
        alone = len(self.trials) == 1
        text = _numbered([t.label if alone else f"{t.label}: {t.verdict}" for t in self.trials])
        if self.claim.hindsight:
            text += f". The rule was {HINDSIGHT}"
        if self.open_question:
            text += f". It turns on {self.open_question}"
        return text

    @property
    def kind(self) -> str:
        return "identity" if self.claim.identity else "claim"

    @property
    def open_question(self) -> str:
        """The shared question that leaves this claim ambiguous, or nothing."""
        return self.claim.turns_on if self.verdict == Verdict.AMBIGUOUS else ""


class Tally(NamedTuple):
    """The counts at the top of the report, for one paper."""

    claims: dict[Verdict, int]
    """Without the identities. Rows that one question leaves ambiguous count as one."""
    questions: dict[str, int]
    """How many rows each shared question leaves ambiguous."""
    identities: dict[Verdict, int]


def tally(judgements: Iterable[Judgement]) -> Tally:
    claims: Counter[Verdict] = Counter()
    questions: Counter[str] = Counter()
    identities: Counter[Verdict] = Counter()
    for each in judgements:
        if each.claim.identity:
            identities[each.verdict] += 1
        elif each.open_question:
            questions[each.open_question] += 1
        else:
            claims[each.verdict] += 1
    claims[Verdict.AMBIGUOUS] += len(questions)
    return Tally(_in_order(claims), dict(questions), _in_order(identities))


def _in_order(counts: Counter[Verdict]) -> dict[Verdict, int]:
    return {verdict: counts[verdict] for verdict in Verdict if counts[verdict]}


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
