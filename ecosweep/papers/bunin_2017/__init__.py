"""Ecological communities with Lotka-Volterra dynamics (Bunin 2017)."""

from ecosweep.papers.bunin_2017.figures import FIGURES
from ecosweep.papers.contract import Paper

PAPER = Paper(
    title="Who survives from a random pool?",
    citation="Bunin 2017, Physical Review E 95:042414",
    question="How many species of a pool survive, and how abundantly, as interactions vary more?",
    figures=FIGURES,
)
