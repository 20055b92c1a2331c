"""Steps of Euler and Maruyama for functions that are not compiled.

The times and the draws are those of the kernel in `running/euler`, so the path is the same up to
rounding. They are made a block at a time, which bounds the memory.
"""

from collections.abc import Iterator

import numpy as np

from ecosweep.errors import InputError
from ecosweep.solvers.equations import Function
from ecosweep.solvers.running.euler import SLIVER
from ecosweep.solvers.running.job import Settings

_DRAWS_IN_A_BLOCK, _FIRST_BLOCK = 65_536, 256
_WORD = 2**32 - 1


def check_shapes(n: int, drift: tuple[int, ...], noise: tuple[int, ...]) -> None:
    if drift not in ((), (n,)) or noise[:1] not in ((), (n,)) or len(noise) > 2 or 0 in noise:
        raise InputError(
            f"For {n} variables, `drift` must give a vector of {n}, and `noise` that or a matrix "
            f"of {n} rows. Their shapes are {drift} and {noise}."
        )


def blocks(
    drift: Function, noise: Function, y: np.ndarray, levels: np.ndarray, settings: Settings
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the path in blocks of times and rows of states. Each starts with the last one's end.

    It ends before the first state that is not finite. `levels` are those of extinction.
    """
    mortal = levels > -np.inf
    can_die, shape = mortal.any(), None
    first, count, draws = 0, _FIRST_BLOCK, None
    while True:
        times = step_times(settings, first, count)
        path = np.empty((len(times), len(y)))
        path[0] = y
        for k, (t, h) in enumerate(zip(times.tolist(), np.diff(times).tolist(), strict=False)):
            if can_die and shape is not None and (y <= levels).all():
                path[k + 1 :] = 0
                break
            # Both are copied, since the functions may change their argument or share a buffer.
            slopes = np.array(drift(t, y.copy()), float)
            sizes = np.array(noise(t, y.copy()), float)
            if sizes.shape != shape or slopes.shape != y.shape:
                check_shapes(len(y), slopes.shape, sizes.shape)
                if shape is not None and sizes.shape[1:] != shape[1:]:
                    raise InputError(f"The shape of `noise` changed from {shape} to {sizes.shape}.")
                shape = sizes.shape
            if draws is None:
                noises = sizes.shape[1] if sizes.ndim == 2 else len(y)
                draws = normal_draws(settings, first, len(times) - 1, noises)
                draws *= np.sqrt(np.diff(times))[:, None]
            new = y + slopes * h + (sizes @ draws[k] if sizes.ndim == 2 else sizes * draws[k])
            if can_die:
                new[(y <= levels) | ((new <= levels) & (new > -np.inf))] = 0
            if not np.isfinite(new).all():
                yield times[: k + 1], path[: k + 1]
                return
            y = path[k + 1] = new
        yield times, path
        if times[-1] == settings.end:
            return
        width = len(y) if draws is None else max(len(y), draws.shape[1])
        first, draws = first + count, None
        count = min(4 * count, 2 * max(1, _DRAWS_IN_A_BLOCK // width // 2))


def step_times(settings: Settings, first: int, count: int) -> np.ndarray:
    """Return the start of step number `first` and the ends of `count` steps, or of all the rest."""
    numbers = np.arange(first, first + count + 1, dtype=float)
    times = _multiply_and_add(numbers, settings.first_step, settings.start)
    is_last = times[1:] > settings.end - SLIVER * settings.first_step
    if is_last.any():
        return np.append(times[: is_last.argmax() + 1], settings.end)
    return times


def _multiply_and_add(a: np.ndarray, b: float, c: float) -> np.ndarray:
    """Return a b + c with one rounding, as the kernel does (Dekker 1971).

    A time that differed in its last bit could fall on the other side of a switch, as in `t < 5`.
    """

    def halves(x: np.ndarray | float) -> tuple[np.ndarray | float, np.ndarray | float]:
        scaled = (2.0**27 + 1) * x
        high = scaled - (scaled - x)
        return high, x - high

    (a_high, a_low), (b_high, b_low), product = halves(a), halves(b), a * b
    product_error = ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
    total = product + c
    share_of_c = total - product
    sum_error = (product - (total - share_of_c)) + (c - share_of_c)
    return total + (sum_error + product_error)


def normal_draws(settings: Settings, first: int, count: int, noises: int) -> np.ndarray:
    """Return a row of standard normal draws for each of `count` steps, from an even `first` on."""
    steps = np.arange(first, first + count, 2, dtype=np.uint64)[:, None]
    key, salt = np.array([[settings.key], [settings.salt]]).astype(np.uint64)
    counter = [steps, steps >> 32, np.arange(noises, dtype=np.uint64), salt]
    low, high, next_low, next_high = _philox([key, key >> 32], counter)
    radius = np.sqrt(-2 * np.log(_fraction(low, high)))
    angle = 2 * np.pi * _fraction(next_low, next_high)
    pairs = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1)
    return pairs.reshape(-1, noises)[:count]


def _philox(key: list[np.ndarray], counter: list[np.ndarray]) -> list[np.ndarray]:
    """Return the four random words of Philox4x32-10, as `numerics/counters` does in a kernel."""
    for _ in range(10):
        first, second = (counter[0] & _WORD) * 0xD2511F53, (counter[2] & _WORD) * 0xCD9E8D57
        counter = [
            (second >> 32) ^ counter[1] ^ key[0],
            second,
            (first >> 32) ^ counter[3] ^ key[1],
            first,
        ]
        key = [key[0] + 0x9E3779B9, key[1] + 0xBB67AE85]
    return counter


def _fraction(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return (k + 1/2) / 2**52, where k is the top 52 bits of two words."""
    return ((((high << 32) | (low & _WORD)) >> 12) + 0.5) / 2.0**52
