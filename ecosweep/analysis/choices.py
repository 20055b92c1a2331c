"""What a `plot` may ask for."""

from collections.abc import Iterable

ROLES = ("x", "y", "hue", "col", "row")
KINDS = ("line", "points", "map", "histogram")
THEORY_DASHES = {
    "Dashed": (4, 2),
    "Dotted": (1, 1.5),
    "Dash-dotted": (5, 1.5, 1, 1.5),
    "Long dashes": (10, 2.5),
}
"""One for each expression, under its name in the picture's note."""
TOO_MANY_THEORIES = f"theory: a picture can tell {len(THEORY_DASHES)} lines apart. Take some out."


def as_names(given: str | Iterable[str]) -> list[str]:
    """Return a key of `plot` that may be one name or several, as a list."""
    return [given] if isinstance(given, str) else list(given)
