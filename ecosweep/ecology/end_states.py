"""Where Lotka-Volterra systems, dx/dt = x (r + A x), come to rest from a given start.

Several end states can be stable, so the system is integrated. That is done in log abundance and
with no cut-off, since a species can come back from any depth. It stops as soon as the end is
certain, which for weak interactions is at once. For the course itself, see `lotka_volterra`.
"""

from typing import NamedTuple

import numpy as np

from ecosweep.contract import Status
from ecosweep.ecology.attractor import TIE, find_attractors
from ecosweep.ecology.lotka_volterra import as_systems, growth, log_abundance, stiff_steps
from ecosweep.numerics.linalg import solve
from ecosweep.numerics.ode import CEILING, Outcome, integrate

TOLERANCE = 1e-7

# Counted in steps, the stints suit any unit of time, and keep all lanes equally busy.
_STINTS = tuple(2**k for k in range(3, 15))
_FOREVER = 1e100

# A large system that lingers is mostly creeping, which suits an implicit method. Nor does it then
# pay for the empty lanes beside it.
_MANY_SPECIES, _EXPLICIT_STINTS, _IMPLICIT_STINTS = 48, _STINTS[:5], _STINTS[4:9]
_RUNAWAY = 25.0
"""So far above its natural size in ln x, it has blown up. LSODA could not follow it further."""

# After this stint, it is cheaper to try every set of up to so many species than to go on.
_DOUBTFUL_STINT, _FEW_SPECIES = 256, 10


class EndState(NamedTuple):
    abundance: np.ndarray
    """A stable equilibrium that no species of the start can invade; NaN unless `status` is ok.

    It is solved for, and exactly 0 for a species that is lost.
    """

    status: np.ndarray
    """`DIVERGED` after a blow-up, and `NOT_CONVERGED` if thousands of steps find no such end."""


def end_state(r: np.ndarray | float, A: np.ndarray, start: np.ndarray) -> EndState:
    """`A` and `start` have a row for each replicate, and `r` is broadcast to the shape of `start`.

    A species that starts at 0 stays absent, even if it could invade.
    """
    abundance = np.full(start.shape, np.nan)
    status = np.full(len(start), Status.NOT_CONVERGED, np.int8)
    systems, y = as_systems(r, A), log_abundance(start)
    _isolate(systems, start == 0)

    pending, first_sizes = np.arange(len(start)), y.max(axis=1)
    explicit, implicit = _STINTS, tuple[int, ...]()
    if y.shape[1] >= _MANY_SPECIES:
        explicit, implicit = _EXPLICIT_STINTS, _IMPLICIT_STINTS
    for number, stint in enumerate((0, *explicit, *implicit)):
        if number > len(explicit):
            for row, system in enumerate(systems):
                limit = _RUNAWAY + max(_natural_size(system), first_sizes[pending[row]])
                y[row] = stiff_steps(system, y[row], stint, TOLERANCE, limit)
                if y[row].max() >= limit:
                    status[pending[row]] = Status.DIVERGED
        elif stint:
            _, y, outcome = integrate(
                growth, systems, y, [_FOREVER], tolerance=TOLERANCE, max_steps=stint
            )
            status[pending[outcome == Outcome.BLEW_UP]] = Status.DIVERGED
        equilibria, settled = _settled(systems, y)
        settled &= status[pending] != Status.DIVERGED
        abundance[pending[settled]], status[pending[settled]] = equilibria[settled], Status.OK

        goes_on = status[pending] == Status.NOT_CONVERGED
        if stint == _DOUBTFUL_STINT and y.shape[1] <= _FEW_SPECIES:
            goes_on[goes_on] = [not _is_endless(system) for system in systems[goes_on]]
        pending, systems, y = pending[goes_on], systems[goes_on], y[goes_on]
        if not pending.size:
            break
    return EndState(abundance, status)


def _natural_size(system: np.ndarray) -> float:
    """ln of the abundance at which each species' interactions are as strong as growth."""
    influence = abs(system[:, :-1]).max(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return min(np.log(abs(system[:, -1]).max() / influence.min()), CEILING - _RUNAWAY)


def _isolate(systems: np.ndarray, absent: np.ndarray) -> None:
    """Make the absent species such as touch no other and could never invade."""
    rows, species = absent.nonzero()
    systems[rows, species, :] = systems[rows, :, species] = 0
    systems[rows, species, species] = systems[rows, species, -1] = -1


def _settled(systems: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An equilibrium for each state, and whether it is certain to be the end."""
    equilibria, (proven, reached) = np.empty(y.shape), np.empty((2, len(y)), bool)
    find_attractors(systems, y, equilibria, proven, reached)
    for row in np.flatnonzero(reached & ~proven):
        proven[row] = _is_stable(systems[row, :, -1], systems[row, :, :-1], equilibria[row])
    return equilibria, proven


def _is_endless(system: np.ndarray) -> bool:
    """Whether these are competitors, which cannot diverge, with no stable end state at all."""
    r, A, n = system[:, -1], system[:, :-1], len(system)
    if (A > 0).any() or not A.diagonal().all():
        return False
    survives = (np.arange(2**n)[:, None] >> np.arange(n)) % 2 == 1
    x = solve(np.where(survives[:, None] & survives[..., None], -A, np.eye(n)), r * survives).x
    uninvadable = (x >= 0) & (r + x @ A.T <= TIE * (abs(r) - x @ A.T))
    return not any(_is_stable(r, A, state) for state in x[uninvadable.all(axis=1)])


def _is_stable(r: np.ndarray, A: np.ndarray, x: np.ndarray) -> bool:
    """Whether an equilibrium that no species can invade attracts all states close to it."""
    survives = x > 0
    among_survivors = A[np.ix_(survives, survives)]
    if not _decays(among_survivors * x[survives]):
        return False
    tied = ~survives & (r + A @ x >= -TIE * (abs(r) + abs(A) @ x))
    if not tied.any():
        return True
    # Once the survivors have adjusted, tied species follow dx/dt = x (B x). They fade if they would
    # with their help to one another kept and their harm left out.
    adjustment = np.linalg.solve(among_survivors, A[np.ix_(survives, tied)])
    direct = A[np.ix_(tied, tied)]
    B = direct - A[np.ix_(tied, survives)] @ adjustment
    B[abs(B) <= TIE * abs(direct)] = 0
    return _decays(np.where(np.eye(len(B), dtype=bool), B, np.maximum(B, 0)))


def _decays(jacobian: np.ndarray) -> bool:
    rates = np.linalg.eigvals(jacobian)
    return bool((rates.real < -TIE * abs(rates).max(initial=0)).all())
