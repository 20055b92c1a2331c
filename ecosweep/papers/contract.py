"""What a paper declares: its figures and its claims, each a function of cubes alone.

Every run imports the declarations in order to plan, so a paper's module imports Matplotlib,
xarray, pandas and SciPy for type checking only, or inside the function that needs them.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

    from ecosweep.papers.judging.rules import Finding

Cubes = Mapping[str, "Dataset"]
"""Lazily read cubes, by the name of their sweep file."""


class NotSwept(LookupError):
    """A figure or claim needs cells that its sweep file, since edited, no longer asks for."""


@contextlib.contextmanager
def lacking_explained() -> Iterator[None]:
    """A cube lacks an output or a label where its sweep file now names another model, say."""
    try:
        yield
    except KeyError as error:
        raise NotSwept(
            f"the sweep lacks something: {str(error.args[0]).partition('.')[0]}"
        ) from error


@dataclass(frozen=True)
class PaperFigure:
    """A figure, saved as `<the paper's module>_<number>`."""

    number: str
    caption: str
    sweeps: tuple[str, ...]
    draw: Callable[[Figure, Cubes], None]
    """Fills an empty figure, which has constrained layout and the house style, and sizes it."""
    extras: tuple[str, ...] = ()
    """Sweeps that it draws too, where a workflow folder has them."""


class Verdict(StrEnum):
    HOLDS = "holds"
    DIFFERS = "differs"
    AMBIGUOUS = "ambiguous"
    INCONCLUSIVE = "inconclusive"
    UNTESTED = "untested"


@dataclass(frozen=True)
class Reading:
    """One fair way to take a paper's words. Its text names any value that is not printed."""

    text: str
    where: Mapping[str, Any] = field(default_factory=dict)
    """The keywords that a claim's rule is given."""
    guessed: bool = False
    """Whether it supplies something that the paper leaves out, and on which the result turns."""
    hindsight: bool = False
    """Whether it was chosen after seeing the data."""
    aside: bool = False
    """Whether it goes beyond what the paper says. It is then reported for comparison, after the
    other readings, and has no part in the verdict."""


@dataclass(frozen=True)
class Claim:
    """A statement of a paper, where it stands, what is printed for it, and its rule."""

    statement: str
    place: str
    printed: str
    sweeps: tuple[str, ...]
    rule: Callable[..., Finding]
    """Takes the cubes, and the keywords of one reading."""
    readings: tuple[Reading, ...] = (Reading("as printed"),)
    hindsight: bool = False
    """Whether a choice in the rule, made after seeing the data, could decide the verdict."""
    upshot: Mapping[str, str] = field(default_factory=dict)
    """By verdict, a sentence for the top of the report."""
    identity: bool = False
    """Whether it follows from the model by algebra, so that it tests our code and not the paper.
    The report counts such rows apart."""
    turns_on: str = ""
    """An open question about the text that several claims share, such as "what σ means". The
    report counts the rows that it leaves ambiguous as one."""


@dataclass(frozen=True, kw_only=True)
class Paper:
    title: str
    citation: str
    question: str
    figures: tuple[PaperFigure, ...]
    claims: tuple[Claim, ...] = ()
