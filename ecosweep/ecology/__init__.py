"""The ecology that models share: webs, equilibria, end states and kinds of stability.

The modules work on blocks of replicates. The names here are for users, and take one system.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ecosweep.ecology.library import (
        cascade_web,
        end_state,
        niche_web,
        stability,
        trophic_levels,
    )

__all__ = ["cascade_web", "end_state", "niche_web", "stability", "trophic_levels"]


def __getattr__(name: str) -> Any:
    """On first use, so that a model that needs one module here does not import them all."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ecosweep.ecology import library

    return getattr(library, name)
