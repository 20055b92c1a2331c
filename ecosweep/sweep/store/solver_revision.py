"""Tells stored values that came from solvers which have since been corrected.

A model's key covers the solvers' code wherever its source shows that it imports them. This covers
the rest, such as an import inside a notebook's function, and it keeps `adopt` from such values.
"""

from ecosweep.sweep.store.chunk import Chunk

SOLVER_REVISION = 2
"""Raise this when a release corrects the solvers' results. Version 0.2 had revision 1."""
_IMPORTED_BY_THE_SOLVERS = {"greenlet", "llvmlite"}


def predates_solvers(chunk: Chunk) -> bool:
    return chunk.solver_revision < SOLVER_REVISION


def used_earlier_solvers(chunk: Chunk) -> bool:
    """Return whether a user's model called solvers of an earlier revision, or may have.

    Revision 1 recorded no solves, but the libraries in its trace show whether they were imported.
    """
    if not predates_solvers(chunk) or chunk.trace is None:
        return False
    if chunk.solver_revision == 1:
        return chunk.trace.libraries.keys() >= _IMPORTED_BY_THE_SOLVERS
    return chunk.has_solves
