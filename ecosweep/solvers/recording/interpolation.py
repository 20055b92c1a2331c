"""Tables of data that are read at a place which depends on the time or the state."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ecosweep.solvers.recording.tape import ZERO, Unrecordable
from ecosweep.solvers.recording.traced import Recording, Traced, numeric


def _table(tape: Recording, values: Any) -> Callable[[Any], Traced]:
    """It gives NaN outside the table."""
    values = numeric(values)
    length = Traced(tape, int(tape.array(np.concatenate([[len(values)], values]))[0]))
    return lambda index: tape.apply("lookup", length, index)


def look_up(tape: Recording, values: Any, index: Traced) -> Traced:
    if tape.among([values]) or numeric(values).ndim > 2:
        raise Unrecordable("indexes by the time or the state")
    values = numeric(values)
    index = tape.where(index < 0, index + len(values), index)
    if values.ndim == 1:
        return _table(tape, values)(index)
    columns = np.arange(values.shape[1])
    return _table(tape, values.ravel())(index[..., None] * len(columns) + columns)


def searchsorted(tape: Recording, a: Any, v: Any, side: str = "left") -> Traced:
    knots, count = _table(tape, np.concatenate([[0], numeric(a)])), Traced(tape, ZERO)
    for power in reversed(range(len(a).bit_length())):
        knot = knots(further := count + 2**power)
        count = tape.where(knot < v if side == "left" else knot <= v, further, count)
    return count


@contextlib.contextmanager
def _quietly(tape: Recording) -> Iterator[None]:
    first = tape.size
    yield
    tape.quiet.append(range(first, tape.size))


def _piecewise(tape: Recording, x: Any, knots: np.ndarray, terms: np.ndarray) -> Traced:
    """Polynomials in x less a piece's first knot, highest power first. The outer ones go on."""
    if terms.ndim != 2:
        raise Unrecordable("interpolates several series at once")
    trend = np.sign(np.diff(terms[-1], append=np.polyval(terms[:, -1], knots[-1] - knots[-2])))
    with _quietly(tape):
        piece = searchsorted(tape, knots[1:-1], x, "right")
        offset, value = x - _table(tape, knots)(piece), _table(tape, terms[0])(piece)
        for row in terms[1:]:
            value = value * offset + _table(tape, row)(piece)
        turns = _table(tape, np.cumsum(np.diff(trend, prepend=trend[0]) != 0))(piece)
    tape.apply("floor", turns)  # A landmark wherever the series turns, and not at every knot.
    return value


def _linear(tape: Recording, x: Any, knots: np.ndarray, values: np.ndarray) -> Traced:
    gaps = np.diff(knots)
    if not len(gaps) or (gaps < 0).any():
        raise Unrecordable("interpolates between times that do not ascend")
    slopes = np.diff(values) / np.where(gaps > 0, gaps, math.inf)
    return _piecewise(tape, x, knots, np.array([slopes, values[..., :-1]]))


def _bounded(tape: Recording, x: Any, knots: np.ndarray, inside: Any, *outside: Any) -> Traced:
    return tape.where(x < knots[0], outside[0], tape.where(x > knots[-1], outside[1], inside))


def interp(
    tape: Recording,
    x: Any,
    xp: Any,
    fp: Any,
    left: Any = None,
    right: Any = None,
    period: Any = None,
) -> Traced:
    if tape.among([xp, fp]):
        raise Unrecordable("interpolates in a table that depends on the time or the state")
    x, knots, values = tape.lift(x), numeric(xp).astype(float), numeric(fp).astype(float)
    if period:
        x, order = x % abs(period), np.argsort(knots := knots % abs(period))
        order = np.r_[order[-1], order, order[0]]
        knots, values = knots[order], values[order]
        knots[[0, -1]] += -abs(period), abs(period)
    left, right = values[0] if left is None else left, values[-1] if right is None else right
    return _bounded(tape, x, knots, _linear(tape, x, knots, values), left, right)


def _polynomial(tape: Recording, curve: Any, x: Any) -> Traced:
    x, knots = tape.lift(x), curve.x
    if curve.extrapolate == "periodic":
        x = knots[0] + (x - knots[0]) % (knots[-1] - knots[0])
    inside = _piecewise(tape, x, knots, numeric(curve.c))
    return inside if curve.extrapolate else _bounded(tape, x, knots, inside, math.nan, math.nan)


def _spline(tape: Recording, spline: Any, x: Any) -> Traced:
    from scipy.interpolate import PPoly

    pieces = PPoly.from_spline((spline.t, spline.c.squeeze(), spline.k))
    inner = slice(spline.k, -spline.k or None)
    return _polynomial(tape, PPoly(pieces.c[:, inner], pieces.x[inner], spline.extrapolate), x)


def _interp1d(tape: Recording, curve: Any, x: Any) -> Traced:
    x, knots, values = tape.lift(x), curve.x.astype(float), curve.y
    if curve._kind == "linear":
        inside = _linear(tape, x, knots, values)
    elif curve._kind == "spline":
        inside = _spline(tape, curve._spline, x)
    elif curve._kind == "previous":
        inside = look_up(tape, np.append(math.nan, values), searchsorted(tape, knots, x, "right"))
    elif curve._kind == "nearest":
        inside = look_up(tape, values, searchsorted(tape, (knots[1:] + knots[:-1]) / 2, x))
    else:
        raise Unrecordable(f'interpolates by "{curve._kind}"')
    if curve._extrapolate:
        return inside
    if curve.bounds_error:
        return _bounded(tape, x, knots, inside, math.nan, math.nan)
    fills = (fill.item() for fill in (curve._fill_value_below, curve._fill_value_above))
    return _bounded(tape, x, knots, inside, *fills)


CURVES: dict[str, Callable[..., Traced]] = {
    **dict.fromkeys(("CubicSpline", "PchipInterpolator", "Akima1DInterpolator"), _polynomial),
    "PPoly": _polynomial,
    "BSpline": _spline,
    "interp1d": _interp1d,
}
