"""Allometric scaling enhances stability in complex food webs (Brose, Williams & Martinez 2006)."""

from ecosweep.papers.brose_2006.figures import FIGURES
from ecosweep.papers.contract import Paper

PAPER = Paper(
    title="Do large consumers make food webs persist?",
    citation="Brose, Williams & Martinez 2006, Ecology Letters 9:1228-1236",
    question="Do more species persist when consumers outweigh their prey, or just fade slower?",
    figures=FIGURES,
)
