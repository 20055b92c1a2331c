"""Phenotypic diversity and stability of ecosystem processes (Loreau & Behera 1999)."""

from ecosweep.papers.contract import Paper
from ecosweep.papers.loreau_behera_1999.claims import CLAIMS
from ecosweep.papers.loreau_behera_1999.figures import FIGURES

PAPER = Paper(
    title="Phenotypic diversity and stability of ecosystem processes",
    citation="Loreau & Behera 1999",
    question="Do differences between plants make a nutrient cycle more resilient and resistant?",
    figures=FIGURES,
    claims=CLAIMS,
)
