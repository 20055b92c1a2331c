"""Built-in functions written out, so that the tracer can follow their branches and their calls."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

_NOTHING: Any = object()


def any_of(items: Iterable[Any]) -> bool:
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


def all_of(items: Iterable[Any]) -> bool:
    for item in items:  # noqa: SIM110
        if not item:
            return False
    return True


def extreme(items: list[Any], largest: bool, key: Callable[[Any], Any] | None = None) -> Any:
    best = items[0]
    best_score = best if key is None else key(best)
    for item in items[1:]:
        score = item if key is None else key(item)
        if score > best_score if largest else score < best_score:
            best, best_score = item, score
    return best


def product(items: Iterable[Any], *, start: Any = 1) -> Any:
    for item in items:
        start = start * item
    return start


def reduce(function: Callable[..., Any], items: Iterable[Any], total: Any = _NOTHING) -> Any:
    for item in items:
        total = item if total is _NOTHING else function(total, item)
    if total is _NOTHING:
        raise TypeError("there is nothing to reduce")
    return total


def mapped(function: Callable[..., Any], rows: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
    for row in rows:
        yield function(*row)


def filtered(function: Callable[[Any], Any] | None, items: Iterable[Any]) -> Iterator[Any]:
    for item in items:
        if item if function is None else function(item):
            yield item
