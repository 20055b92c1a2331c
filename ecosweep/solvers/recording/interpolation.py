"""Tables of data that are read at a place which depends on the time or the state."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.solvers.recording import kinds, products
from ecosweep.solvers.recording.arrays import zero_dimensional
from ecosweep.solvers.recording.tape import ZERO, Unrecordable
from ecosweep.solvers.recording.traced import NUMBERS, Recording, Traced, kind_of, numeric

_CONTINUITY = 1e-9
"""Pieces of a curve meet if they differ by less than this share of its largest value."""


def _table(tape: Recording, values: Any) -> Callable[[Any], Traced]:
    """It gives NaN outside the table."""
    values = numeric(values)
    length = Traced(tape, int(tape.array(np.concatenate([[len(values)], values]))[0]))
    return lambda index: tape.apply("lookup", length, index)


def item_at(tape: Recording, box: Any, index: Traced) -> Any:
    """Record `box[index]`, for a plain array, a list or a tuple."""
    if type(box) is np.ndarray:
        return _row_at(tape, box, index)
    types = set(map(type, box))
    if types <= kinds.OF_TYPE.keys():
        kind = functools.reduce(operator.or_, (kinds.OF_TYPE[each] for each in types))
        return _row_at(tape, numeric(box), index).as_kind(kind)
    if all(isinstance(item, NUMBERS) or (type(item) is Traced and not item.shape) for item in box):
        return tape.lift(box)[index].as_kind(functools.reduce(operator.or_, map(kind_of, box)))
    tape.freeze(*box)
    if all(type(row) is np.ndarray and row.dtype == box[0].dtype for row in box):
        if not tape.among(box):
            return _row_at(tape, numeric(box), index)
    elif types in ({list}, {tuple}):
        row = type(box[0])(item_at(tape, column, index) for column in zip(*box, strict=True))
        tape.freeze(row)
        return row
    raise Unrecordable("indexes by the time or the state")


def _row_at(tape: Recording, array: np.ndarray, index: Traced) -> Traced:
    if numeric(array).ndim > 2:
        raise Unrecordable("indexes by the time or the state")
    place = tape.raise_outside(index, len(array))
    if array.ndim == 1:
        return _table(tape, array)(place).as_kind(kind_of(array))
    columns = np.arange(array.shape[1])
    row = _table(tape, array.ravel())(place[..., None] * len(columns) + columns)
    if not index.shape:  # In Python the row is a view.
        tape.freeze(array, row)
    return row.as_kind(kind_of(array))


def searchsorted(tape: Recording, a: Any, v: Any, side: str = "left") -> Traced:
    if tape.among([a]):
        raise Unrecordable("searches a table that depends on the time or the state")
    knots, v = numeric(a).astype(float), tape.lift(v)
    if side not in ("left", "right") or not len(knots) or not (np.diff(knots) >= 0).all():
        raise TypeError
    count = _count_below(tape, knots, v, side)
    with tape.quietly():
        return tape.apply("where", v != v, len(knots), count, kind=kinds.NUMPY_INT)


def digitize(tape: Recording, x: Any, bins: Any, right: bool = False) -> Traced:
    return searchsorted(tape, bins, x, "left" if right else "right")


def bisection(side: str) -> Callable[..., Traced]:
    """Return our version of `bisect_left` or `bisect_right`."""

    def search(tape: Recording, a: Any, x: Any) -> Traced:
        if type(a) not in (list, tuple, range, np.ndarray) or type(x) is not Traced or x.shape:
            raise TypeError
        place = searchsorted(tape, a, x, side)
        if np.isnan(a).any():
            raise TypeError
        if side == "left":  # NumPy puts NaN last, and `bisect_left` puts it first.
            with tape.quietly():
                place = tape.where(x != x, 0, place)
        return place.as_kind(kinds.INT)

    return search


def _count_below(tape: Recording, a: np.ndarray, v: Traced, side: str) -> Traced:
    """Search by halving, in knots that ascend."""
    knots, count = _table(tape, np.concatenate([[0], a])), Traced(tape, ZERO)
    for power in reversed(range(len(a).bit_length())):
        knot = knots(further := count + 2**power)
        count = tape.where(knot < v if side == "left" else knot <= v, further, count)
    return count


def _piecewise(tape: Recording, x: Any, knots: np.ndarray, terms: np.ndarray) -> Traced:
    """Polynomials in x less a piece's first knot, highest power first. The outer ones go on."""
    if terms.ndim != 2:
        raise Unrecordable("interpolates several series at once")
    widths = np.diff(knots)
    if not (widths >= 0).all() or not np.isfinite(widths).all():
        raise Unrecordable("interpolates between times that do not ascend")
    if not np.isfinite(terms).all():
        raise Unrecordable("interpolates between values that are not all finite")
    starts, ends = terms[-1], functools.reduce(lambda total, row: total * widths + row, terms)
    trend = np.sign(np.diff(starts, append=ends[-1]))
    marked = np.diff(trend, prepend=trend[0]) != 0
    marked[1:] |= abs(starts[1:] - ends[:-1]) > _CONTINUITY * abs(starts).max()
    with tape.quietly():
        piece = _count_below(tape, knots[1:-1], x, "right")
        offset, value = x - _table(tape, knots)(piece), _table(tape, terms[0])(piece)
        for row in terms[1:]:
            value = value * offset + _table(tape, row)(piece)
        if len(terms) == 1:
            value = value + 0 * offset
        turns = _table(tape, np.cumsum(marked))(piece)
    # The solvers stop wherever the series turns or jumps, and not at every knot.
    tape.apply("floor", turns)
    return value


def _linear(tape: Recording, x: Any, knots: np.ndarray, values: np.ndarray) -> Traced:
    gaps = np.diff(knots)
    if not len(gaps) or values.shape != knots.shape:
        raise Unrecordable("interpolates in something other than one series of values")
    slopes = np.diff(values) / np.where(gaps > 0, gaps, math.inf)
    inside = _piecewise(tape, x, knots, np.array([slopes, values[:-1]]))
    return inside if gaps[-1] else tape.where(x >= knots[-1], values[-1], inside)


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
    x, knots, values = _floats(tape, x), numeric(xp).astype(float), numeric(fp).astype(float)
    if period is not None:
        if not period or values.shape != knots.shape:
            raise TypeError
        x, order = x % abs(period), np.argsort(knots := knots % abs(period))
        order = np.r_[order[-1], order, order[0]]
        knots, values = knots[order], values[order]
        knots[[0, -1]] += -abs(period), abs(period)
    left, right = values[0] if left is None else left, values[-1] if right is None else right
    return _bounded(tape, x, knots, _linear(tape, x, knots, values), left, right)


def _floats(tape: Recording, x: Any) -> Traced:
    return tape.lift(x).as_kind(kinds.NUMPY_FLOAT)


def _polynomial(tape: Recording, curve: Any, x: Any) -> Traced:
    x, knots = _floats(tape, x), curve.x
    if curve.extrapolate == "periodic":
        x = knots[0] + (x - knots[0]) % (knots[-1] - knots[0])
    inside = _piecewise(tape, x, knots, numeric(curve.c))
    return inside if curve.extrapolate else _bounded(tape, x, knots, inside, math.nan, math.nan)


def _spline(tape: Recording, spline: Any, x: Any, flatten: bool = False) -> Traced:
    from scipy.interpolate import PPoly

    if spline.c.ndim > 1 and not flatten:
        raise Unrecordable("interpolates several series at once")
    pieces = PPoly.from_spline((spline.t, spline.c.ravel(), spline.k))
    inner = slice(spline.k, -spline.k or None)
    return _polynomial(tape, PPoly(pieces.c[:, inner], pieces.x[inner], spline.extrapolate), x)


_EXTRAPOLATE, _GIVE_ZERO, _RAISE, _HOLD = range(4)
"""The values of FITPACK's `ext`, which says what a spline does outside its knots."""


def _fitpack(tape: Recording, tck: Any, x: Any, ext: int = _EXTRAPOLATE) -> Traced:
    from scipy.interpolate import BSpline

    if tape.among([tck]):
        raise Unrecordable("interpolates in a table that depends on the time or the state")
    t, c, k = tck
    if numeric(c).ndim != 1:
        raise Unrecordable("interpolates several series at once")
    x, knots = _floats(tape, x), numeric(t)[k:-k]
    if not 1 <= k <= 5 or ext not in range(4) or not (np.diff(knots) > 0).all():
        raise TypeError
    if ext == _HOLD:
        x = _bounded(tape, x, knots, x, knots[0], knots[-1])
    elif ext == _RAISE:
        with tape.quietly():
            tape.raise_where((x < knots[0]) | (x > knots[-1]))
    value = _spline(tape, BSpline(t, c, k), x)
    return _bounded(tape, x, knots, value, 0.0, 0.0) if ext == _GIVE_ZERO else value


def splev(tape: Recording, x: Any, tck: Any, der: int = 0, ext: int = _EXTRAPOLATE) -> Traced:
    if der != 0:
        raise TypeError
    return zero_dimensional(_fitpack(tape, tck, x, ext))


def _univariate_spline(tape: Recording, curve: Any, x: Any) -> Traced:
    return splev(tape, x, curve._eval_args, ext=curve.ext)


def _poly1d(tape: Recording, curve: np.poly1d, x: Any) -> Traced:
    return products.polyval(tape, curve.coeffs, x)


def _power_series(tape: Recording, curve: Any, x: Any) -> Traced:
    """Record a call of `np.polynomial.Polynomial`, which first maps its domain to its window."""
    offset, scale = curve.mapparms()
    return products.polyval(tape, curve.coef[::-1], _floats(tape, x) * scale + offset)


def _interp1d(tape: Recording, curve: Any, x: Any) -> Traced:
    x, knots, values = _floats(tape, x), curve.x.astype(float), numeric(curve.y).astype(float)
    if values.ndim != 1:
        raise Unrecordable("interpolates several series at once")
    if not (np.diff(knots) > 0).all() and (curve._extrapolate or not (np.diff(knots) >= 0).all()):
        raise Unrecordable("interpolates between times that do not ascend")
    if curve._kind == "linear":
        inside = _linear(tape, x, knots, values)
    elif curve._kind == "spline":
        inside = _spline(tape, curve._spline, x, flatten=True)
    elif curve._kind == "previous":
        inside = _table(tape, np.append(math.nan, values))(searchsorted(tape, knots, x, "right"))
    elif curve._kind == "nearest":
        inside = _table(tape, values)(searchsorted(tape, (knots[1:] + knots[:-1]) / 2, x))
    else:
        raise Unrecordable(f'interpolates by "{curve._kind}"')
    if curve._extrapolate:
        return inside
    if curve.bounds_error:
        with tape.quietly():
            tape.raise_where((x < knots[0]) | (x > knots[-1]))
        return _bounded(tape, x, knots, inside, math.nan, math.nan)
    fills = (fill.item() for fill in (curve._fill_value_below, curve._fill_value_above))
    return _bounded(tape, x, knots, inside, *fills)


def _giving_an_array(curve: Callable[..., Traced]) -> Callable[..., Traced]:
    """SciPy's curves give an array of no dimensions for a single number."""

    def evaluate(tape: Recording, owner: Any, x: Any) -> Traced:
        found = curve(tape, owner, x)
        return found if found.shape else found.as_kind(kinds.NUMPY_FLOAT | kinds.ZERO_DIMENSIONAL)

    return evaluate


_POLYNOMIALS = "PPoly", "CubicSpline", "PchipInterpolator", "Akima1DInterpolator"
_SPLINES = "UnivariateSpline", "InterpolatedUnivariateSpline", "LSQUnivariateSpline"
CURVES: dict[str, Callable[..., Traced]] = {
    **dict.fromkeys(_POLYNOMIALS, _giving_an_array(_polynomial)),
    **dict.fromkeys(_SPLINES, _univariate_spline),
    "poly1d": _poly1d,
    "Polynomial": _power_series,
    "BSpline": _giving_an_array(_spline),
    "interp1d": _giving_an_array(_interp1d),
}
