"""Complexity can enhance stability in competitive systems (Rozdilsky & Stone 2001)."""

from ecosweep.papers.contract import Paper
from ecosweep.papers.rozdilsky_stone_2001.claims import CLAIMS
from ecosweep.papers.rozdilsky_stone_2001.figures import FIGURES

PAPER = Paper(
    title="Complexity can enhance stability in competitive systems",
    citation="Rozdilsky & Stone 2001, Ecology Letters 4:397-400",
    question="Can more links between competitors make their coexistence more likely?",
    figures=FIGURES,
    claims=CLAIMS,
)
