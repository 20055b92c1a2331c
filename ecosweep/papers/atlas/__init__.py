"""The atlas: every kind of stability, measured on the same communities."""

from ecosweep.papers.atlas.figures import FIGURES
from ecosweep.papers.contract import Paper

PAPER = Paper(
    title="An atlas of complexity and stability",
    citation="Not a published study: linked modules of Lotka-Volterra competitors",
    question="Where does more complexity raise each kind of stability, and where does it lower "
    "it? Do compartments help species coexist?",
    figures=FIGURES,
)
