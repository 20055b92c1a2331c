"""Will a large complex system be stable? (May 1972)."""

from ecosweep.papers.contract import Paper
from ecosweep.papers.may_1972.figures import FIGURES

PAPER = Paper(
    title="Will a large complex system be stable?",
    citation="May 1972, Nature 238:413-414",
    question="How many species and links, and of what strength, can a random community bear?",
    figures=FIGURES,
)
