"""Are large complex ecosystems more unstable? (Pelletier 2000)."""

from ecosweep.papers.contract import Paper
from ecosweep.papers.pelletier_2000.claims import CLAIMS
from ecosweep.papers.pelletier_2000.figures import FIGURES

PAPER = Paper(
    title="Are large complex ecosystems more unstable? "
    "A theoretical reassessment with predator switching",
    citation="Pelletier 2000, Mathematical Biosciences 163:91-96",
    question="Do large food webs persist if predators switch to whichever prey is commoner?",
    figures=FIGURES,
    claims=CLAIMS,
)
