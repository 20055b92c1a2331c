"""Each idiom is traced exactly, errors included, or else is refused. No self-check is involved."""

import bisect
import collections
import copy
import dataclasses
import enum
import functools
import itertools
import math
import operator
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, interpolate, sparse, special, stats
from support import fuzzing

from ecosweep.solvers.equations import Function, transcribe
from ecosweep.solvers.recording.tape import Unrecordable


class Bunch(dict):
    def __getattr__(self, name):
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


class Shortcut(dict):
    __getattr__ = dict.__getitem__


class Stage(enum.Enum):
    YOUNG, OLD = 1, 2


@dataclasses.dataclass(frozen=True)
class Species:
    rate: float


class Community:
    def __init__(self):
        self.members = [Species(0.5), Species(2.0)]

    def __len__(self):
        return len(self.members)

    def __iter__(self):
        for member in self.members:  # noqa: UP028
            yield member

    def __rmul__(self, factor):
        return factor * self.members[0].rate

    @functools.cached_property
    def buffer(self):
        return np.zeros(3)


@functools.cache
def cached_buffer():
    return np.zeros(3)


DAYS, SERIES = np.arange(0.0, 9), np.array([3, 1, 4, 1, 5, 9, 2, 6, 5.0])
NAMES = {
    **{module.__name__: module for module in (copy, functools, itertools, math, operator)},
    **{"np": np, "stats": stats, "Stage": Stage, "Community": Community},
    **{"bisect": bisect, "special": special, "trapezoid": integrate.trapezoid},
    "splev": interpolate.splev,
    "TCK": interpolate.splrep(DAYS + 1, SERIES),
    "SPLINES": [interpolate.UnivariateSpline(DAYS + 1, SERIES, s=9, ext=ext) for ext in (0, 1, 3)],
    "BOUNDED": interpolate.InterpolatedUnivariateSpline(DAYS + 1, SERIES, k=1, ext="raise"),
    "POLY1D": np.poly1d([2, -1, 3]),
    "FITTED": np.polynomial.Polynomial.fit(DAYS, SERIES, 3),
    "CHEBYSHEV": np.polynomial.Chebyshev([1, 2, 3]),
    "SHUFFLED": pd.Series([3, 1, 4, 1, 5], index=[4, 2, 0, 1, 3]),
    "A": np.array([[-1, 0.5, 0.25], [0, -2, 1], [0.5, 3, -0.5]]),
    "R": np.array([1.0, -0.5, 2]),
    "DAYS": DAYS,
    "SERIES": SERIES,
    "SMALL": np.array([100, 120, 127], np.int8),
    "SPARSE": sparse.csr_array(np.tri(3)),
    "LABELLED": pd.Series([1.0, 2, 4]),
    "BUNCH": Bunch(r=2.0),
    "SHORTCUT": Shortcut(r=3.0),
    "COMMUNITY": Community(),
    "RATES": {Stage.YOUNG: 0.5, Species(0.5): 4.0},
    "DEFAULTS": collections.defaultdict(float, r=1.5),
    "Pair": collections.namedtuple("Pair", "a b"),
    "cached_buffer": cached_buffer,
    "LINEAR": interpolate.interp1d(DAYS, SERIES),
    "STAIRS": interpolate.interp1d(DAYS, SERIES, "zero", bounds_error=False, fill_value=0),
    "TWO_SERIES": interpolate.interp1d(DAYS, [SERIES, -SERIES], "previous", bounds_error=False),
    "FALLING": interpolate.PPoly([[1.0, 2.0], [0.0, 5.0]], [10.0, 5.0, 0.0]),
    "STEP": np.vectorize(lambda x: 0.0 if x < 0.5 else x),
    "INTEGER_STEP": np.vectorize(lambda x: 0 if x < 0.5 else x),
    "TRUNCATED": np.vectorize(lambda x: x, otypes=[int]),
}

# Each line is the body of a function of t and three variables y. A "|" starts a new line.
COMPILED = r"""
[np.linalg.norm(y, order) for order in (None, 0, 1, 2, 3, -1, 0.5, np.inf, -np.inf)]
np.linalg.norm(A * y, axis=1) + np.linalg.norm(A * y)
np.sum(A * y, 0, float)
np.sum(y * 3, dtype=int)
np.max(y[0], 0)
np.cumsum(A * y, axis=1).ravel()
np.cumsum(y > 0.5) / 2
np.clip(y, 0, 1) + y.clip(max=1) + y.clip(0.5)
np.insert((y * 3).astype(int), 1, t)
np.full_like(np.arange(3), t) + np.full(3, t, bool) + np.zeros_like(y > 1)
d = np.zeros_like((y * 2).astype(int)) | d[0] = t | d
d = np.array([0, 0, 0]) | d[:] = y * 3 | d
d = np.zeros(3, bool) | d[0] = y[0] | d[1:] = y[1:] > 1 | d
(y > 0.5) + (y > 1)
(y[0] > 0.5) + (y[1] > 1)
(float(y[0]) > 0.5) + (float(y[1]) > 1)
(not y[0] > 0.5) + (not y[1] > 1)
sum(y > 0.5) + np.sum(y > 0.5) + (y > 0.5) @ (y < 1)
np.convolve(y > 0.5, [True, True])
SMALL * y + np.sum(SMALL > 100 * t)
[int(t) // 2, -int(t) // 2, -int(t) % 3, 2 ** int(t), 3 ** int(t) % 2, 2 ** -int(t)]
np.int64(2) ** (int(t) - 3)
[7 // int(t), 7 % int(t)]
1 / float(y[0]) > 0
float(y[0]) ** 0.5 > 1
[math.sqrt(y[0]) > 1, math.log(y[1], 2) > 0, math.asin(y[2]) > 0]
math.exp(1000 * y[0]) > 1
math.pow(y[0], 1.5) > 0
int(np.sqrt(y[0])) > 0
[t % 0.1, t // 0.1, -t % 0.1, t % -0.3, math.fmod(-t, 0.1), *divmod(t, 0.2), t % np.inf]
np.concatenate([y % 0.1, y // 0.1, np.fmod(y, -0.1), 1 // y, 1 % y])
[round(t), round(t, 1), round(t * 10, -1), np.round(t / 2), round(float(t) / 2, 1)]
np.heaviside(np.sqrt(y) - 1, 0.5)
np.hypot(y * 1e200, 1e200) / 1e200
np.nan_to_num(1 / y, posinf=-np.inf, neginf=2)
np.isclose(y, 0.5)
[np.argmax(y), y.argmin(), np.argmax(np.sqrt(y))]
np.polyval([1, 2, 3], y)
np.average(R, weights=np.maximum(y, 0)) > 0
y[y > 1].max() > 0
[len(y[y > 1]), y[y > 1].size, y[y > 1].sum(), y[y > 0].std()]
np.add.outer(y, A).ravel()
np.r_[A * y, A].ravel()
np.piecewise(y, [y < 0.5, y > 1], [lambda x: x - x.sum(), 2, np.exp])
np.piecewise(int(t), [t < 5], [0.5, 1.5])
STEP(y) + STEP(t)
stats.norm.pdf(t, scale=y[0])
SPARSE @ y + y @ SPARSE
d = np.zeros(3) | np.clip(y, 0, 1, d) | d
d = np.ones(3) | np.dot(A, R, d) | d * y
d = np.ones(3) | y.cumsum(0, None, d) | d
d = y * 1 | d[int(t) % 3] += 1 | d[np.argmax(y)] = d[int(t) - 5] | d
SERIES[int(t)] > 3
A[int(t) % 3] * y + A[int(t) % 3, 0]
[[1, 2], [3, 4.5]][int(t) % 2] * 2
[y[0], 2, t][int(t) % 3]
[int(t) in {1, 4}, int(t) not in range(3)]
np.interp(t, [0, 5, 5, 8, 8], [0, 1, 3, 4, 7])
[np.searchsorted(DAYS, t), np.searchsorted(DAYS, t, "right"), np.searchsorted(DAYS, np.sqrt(y[0]))]
LINEAR(t) > 3
STAIRS(t)
x = np.asarray(y) | x[0] = 5 | y
x = np.asarray(y > 1, float) | x[0] = 0.5 | x
x = copy.copy(y) | x[0] = 5 | x + y
a = y * 1 | b, c = copy.deepcopy([a, a]) | b[0] = 7 | a + c
a = y * 1 | b = a if t < 5 else y * 2 | c = a if t < 7 else b | c[0] = 9 | a[1] = 8 | [*a, *b, *c]
a = y * 1 | b = a[:2] if t < 5 else a[1:] | b += 1 | a
a = [1, 2] | b = a if t < 5 else [3, 4] | b[0] = t | a + b
a = [y[0]] if t < 5 else y[:1] | (a * 2)[-1]
a = 0 if t < 5 else y | a += 1 | y + a
a = y[:2] if t < 5 else None | 0 if a is None else a.sum()
index = np.array([0, 1]) if t < 5 else np.array([2, 2]) | y[index]
g = np.exp if t < 5 else np.sin | g(y)
season = "wet" if t % 2 < 1 else "dry" | {"wet": 2, "dry": 3}[season] * y
np.clip(y if t < 5 else 0.5, a_min=0, a_max=1) * y
max(0, y[:1]) * y
d = np.zeros(3) | for i, v in enumerate(d): d[(i + 1) % 3] = v + y[i] | d
d = np.zeros(3) | p = {"d": d} | d[0] = t | sum(p.values()) > 5
d = np.zeros(3) | w = np.lib.stride_tricks.sliding_window_view(d, 2) | d[1] = t | w.sum(axis=1)
d = [1.0] * 3 | d += y | d
s = y[y > 1] | u = s | s += 1 | u.sum()
[sum(v for v in y if v > 0.5), any(math.log(v) > 0 for v in y), all(v > 0 for v in y)]
[any(v > 1 for v in y if v < 1.5), all(v > 0 for v in y if v < 1), any(v for v in [y[0], 1, 0])]
[all(v for v in [y[0] > 0, 0]), any(map(math.log, y)), all(v > 0 for v in R[:1]), any(iter(y > 1))]
def check(i): assert i < 2; return y[i] > 0.5 | any(check(i) for i in range(3))
[max(y, key=lambda v: -v), min(v * v for v in y), max([], default=t), math.prod(y)]
functools.reduce(operator.add, y) + math.fsum(v for v in y) + np.fromiter((v * v for v in y), float)
[y[i] * y[j] for i, j in itertools.combinations(range(3), 2)]
rows = iter(y) | next(rows) | list(rows)
k = 0 | while k < 3 and y[k] > 0.5: k += 1 | k
[BUNCH.r * t, SHORTCUT.r, len(COMMUNITY), 2 * COMMUNITY, sum(s.rate for s in COMMUNITY)]
[RATES[Stage.YOUNG], RATES[COMMUNITY.members[0]], DEFAULTS["r"], Stage.OLD.value * t]
p = Pair(t, 1) if t < 5 else Pair(2, y[0]) | p.a + p.b
[isinstance(t, float), np.isscalar(y[0]), np.ndim([t, t]), hasattr(y, "shape"), np.isrealobj(y)]
np.real(y) + y.imag + np.ascontiguousarray(y)
assert t < 5, "late: {}".format(t) | assert y[0] > 0, "negative: %s" % y[0] | y
[len(np.where(y > 0.5)[0]), len(np.flatnonzero(y)), len(np.where(y > 0.5))]
1 / len(np.nonzero(y > 1)[0]) > 0
y * ([1, 2, 3] - y @ [1, 2, 3])
[*(y[0] + [1, t]), *((1, 2) / y[1]), *([0.5, 1] > y[2]), *([1, 2] + np.sum(y > 1))]
d = [1, 2] | d += y[0] | d
[POLY1D(t), *POLY1D(y), POLY1D(int(t)) // 2, POLY1D(2), *POLY1D([t, 1])]
[FITTED(t), *FITTED(y), FITTED(int(t)), FITTED(2)]
[*np.gradient(y), *np.gradient(y[:2], 0.1), *np.gradient((y * 3).astype(int), t)]
[trapezoid(y), trapezoid(y, R), trapezoid(R, x=y), trapezoid(y, dx=t), trapezoid(R)]
[np.trapezoid(y[:1]), np.trapezoid(y > 0.5), trapezoid(y > 0.5), np.trapezoid([t, 1], dx=2)]
[*special.softmax(y * 1000), *special.softmax(np.log(y)), *special.softmax(A * y, axis=0)[0]]
[*stats.norm.cdf(y), stats.norm.cdf(t, 5, y[0]), *stats.norm.cdf(1 / y), stats.norm.cdf(-t) * 1e20]
[spline(x) for spline in SPLINES for x in (t, 1 + 0 * t, 9 + 0 * t, np.sqrt(y[0]), 2)]
BOUNDED(t) > 3
[splev(t, TCK), *splev(y, TCK, ext=1), splev(t, TCK, 0, 3), splev(2, TCK)]
splev(y + 1, TCK, ext=2) > 3
[np.digitize(t, DAYS), *np.digitize(y, [0, 0.5, 0.5, 1], True), *np.digitize(np.sqrt(y), [0, 1])]
[f([0, 0.5, 0.5, 1], x) for f in (bisect.bisect, bisect.bisect_left) for x in (*y, np.sqrt(y[0]))]
[SERIES[bisect.bisect_right(DAYS, t) - 1], bisect.bisect_left(range(5), t), bisect.bisect(DAYS, 2)]
SHUFFLED.iloc[int(t) - 3] > 2
[LABELLED.iloc[int(t) % 3], SHUFFLED.iloc[np.argmax(y)]]
"""
REFUSED = r"""
(t > 5) + (t > 6)
np.where(y > 1, 1, 0) - (y > 1) - (y > 0) + ((y > 1) - (y > 0))
SMALL * (y > 1) + SMALL
np.reciprocal((y * 3).astype(int))
np.exp(y > 1)
d = np.zeros(3, int) | d += y | d
d = np.zeros(3, int) | d += 0.5 | d * y
d = np.array([0 if t < 5 else 0.5, 1]) | d[0] = y[0] | d
a = np.where(t < 5, 1.0, 2.0) | b = a | b += 1 | a
[1, 2] * int(t)
np.concatenate([y, y], dtype=int, casting="unsafe")
np.atleast_1d(t, 2.0)[1]
np.clip(y, 0, 1, dtype=int, casting="unsafe")
np.sum(y, where=y > 0)
np.linalg.norm(A * y, 2)
x = (A * y).T * 2 | flat = x.ravel() | flat[0] = 9 | x[0]
(A * y).T.flatten("K")
(LABELLED * y).std()
d = np.zeros((3, 3)) | np.add.at(d, [0, 1, 2], y) | d[0]
d = np.zeros(3) | np.add.at(d, np.array([True, False, True]), t) | d
t @ y
INTEGER_STEP(y)
TRUNCATED(t)
TWO_SERIES(t)
FALLING(t)
np.interp(t, [0, 5, 9], [1, np.nan, 2])
np.searchsorted(SERIES, t)
SERIES[t]
row = A[int(t) % 3] | row[0] = 1 | row
d = R if t < 5 else y * 1 | d[0] = 1 | d
float(f"{t:.1f}")
a = y * 1 | b = a if t < 5 else y * 2 | b is a
terms = (v for v in y) | sum(terms) + sum(terms)
list(v for v in y if v > 0)
DEFAULTS["m"] * y
COMMUNITY.buffer[0] += 1 | y
cached_buffer()[0] += 1 | y
np.nan_to_num(R, copy=False) * y
np.clip(R, 0, 1, R) * y
np.ndarray.sort(R) | y
R.__setitem__(0, 5) | y
np.frompyfunc(lambda v: v, 1, 1)(2.0) * y
with np.errstate(divide="raise"): return 1 / y | y
[1, 2] * y[0]
[1, 2] * np.sum(y > 1)
[1, 2] - t
[1, 2] + float(y[0])
[1, 2] - (y[0] if t < 5 else 1.0)
np.gradient(y, R)
np.gradient(y, edge_order=2)
np.gradient(A * y)[0]
trapezoid(A * y)
splev(t, TCK, der=1)
SPLINES[0](t, 1)
np.digitize(t, [3, 2, 1])
bisect.bisect(SERIES, t)
bisect.bisect(DAYS, t, 2)
bisect.insort([1, 2], t)
SHUFFLED.iloc[t]
SHUFFLED.loc[int(t)]
"""


def function_of(line):
    *statements, result = line.split(" | ")
    body = "".join(f"    {statement}\n" for statement in [*statements, f"return {result}"])
    names = {"__name__": "idioms", **NAMES}
    exec(compile(f"def f(t, y):\n{body}", "idioms.py", "exec"), names)
    return names["f"]


@pytest.mark.parametrize("line", COMPILED.strip().splitlines())
def test_it_gives_pythons_values_and_nan_where_python_raises(line):
    function = function_of(line)
    ours = transcribe(Function(function), 3).evaluator()
    numbers = 0
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for seed in range(4):
            for t, y in zip(*fuzzing.points(seed), strict=True):
                if (theirs := fuzzing.in_python(function, t, y)) is None:
                    assert np.isnan(ours(t, y)).all(), (t, y)
                    continue
                numbers += 1
                np.testing.assert_allclose(ours(t, y), theirs[:-3], 1e-11, 1e-12, err_msg=(t, y))
    assert numbers


@pytest.mark.parametrize("line", REFUSED.strip().splitlines())
def test_it_is_refused_and_changes_no_data(line):
    with pytest.raises(Unrecordable):
        transcribe(Function(function_of(line)), 3)
    assert NAMES["R"].tolist() == [1.0, -0.5, 2]
    assert list(NAMES["DEFAULTS"]) == ["r"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("np.where(y > 1)[0].size", "length depends on the state"),
        ("sum(y[i] for i in np.where(y > 1)[0])", "length depends on the state"),
        ("y if np.flatnonzero(y) else -y", "length depends on the state"),
        ("y if t < 5 else np.flatnonzero(y).size", "length depends on the state"),
        ('f"{t}".count("1")', "makes text"),
        ('f"{t}" == "1"', "makes text"),
        ("CHEBYSHEV(t)", "calls Chebyshev"),
        ("np.searchsorted(y, t)", "searches a table that depends"),
    ],
)
def test_a_refusal_names_its_cause(line, cause):
    with pytest.raises(Unrecordable, match=cause):
        transcribe(Function(function_of(line)), 3)


def test_remainders_and_quotients_are_pythons_bit_for_bit():
    ours = transcribe(Function(lambda t, y: [y[0] % y[1], y[0] // y[1]]), 2).evaluator()
    divisors = [0.1, 0.2, 0.3, 0.7, 1.0, 1 / 12, 365.25, 1e-3, -0.1, -7.0]
    for divisor, count in itertools.product(divisors, [*range(-40, 40), 10**9]):
        near = count * divisor
        for x in (math.nextafter(near, -math.inf), near, math.nextafter(near, math.inf)):
            assert ours(0, [x, divisor]).tolist() == [x % divisor, x // divisor]


@pytest.mark.parametrize("digits", [0, 1, 2, 3])
def test_rounding_follows_python_for_its_floats_and_numpy_for_its_own(digits):
    def rounded(t, y):
        return [round(float(y[0]), digits), round(y[0], digits)]

    ours = transcribe(Function(rounded), 1).evaluator()
    for half in (np.arange(-300, 300) + 0.5) / 10**digits:
        for x in (np.nextafter(half, -np.inf), half, np.nextafter(half, np.inf)):
            assert ours(0, [x]).tolist() == rounded(0, [x])


@pytest.mark.parametrize(
    "forcing",
    [
        lambda t: np.interp(t, [0, 5, 5, 10], [0, 1, 2, 3]),
        interpolate.interp1d([0, 2, 5, 7, 10], [0, 1, 2, 3, 4], "zero"),
    ],
)
def test_a_jump_in_a_rising_series_changes_a_mark(forcing):
    marks = transcribe(Function(lambda t, y: y * forcing(t)), 1).evaluator("marks")
    assert marks(math.nextafter(5, 0), [1.0]).tolist() != marks(5, [1.0]).tolist()
