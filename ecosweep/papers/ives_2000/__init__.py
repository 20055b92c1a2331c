"""Stability and species richness in complex communities (Ives, Klug & Gross 2000)."""

from ecosweep.papers.contract import Paper
from ecosweep.papers.ives_2000.claims import CLAIMS
from ecosweep.papers.ives_2000.figures import FIGURES

PAPER = Paper(
    title="Stability and species richness in complex communities",
    citation="Ives, Klug & Gross 2000, Ecology Letters 3:399-411",
    question="Does the number of species steady a community through their interactions, or "
    "through their different responses to the environment?",
    figures=FIGURES,
    claims=CLAIMS,
)
