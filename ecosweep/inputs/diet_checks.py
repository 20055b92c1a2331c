"""Finds rows and columns of a web whose numbers show that they are not species."""

from collections.abc import Collection, Sequence

import numpy as np

from ecosweep.errors import Place

_ROUNDING = 0.005


def check_for_sums_and_traits(
    place: Place,
    values: np.ndarray,
    down: Sequence[str],
    across: Sequence[str],
    rows_eat: bool,
    kept: Collection[str],
) -> None:
    """Refuse a row or a column that holds sums or measurements, whatever its name."""
    sides = [
        ("row", values, down, set(across), rows_eat),
        ("column", values.T, across, set(down), not rows_eat),
    ]
    for side, lines, names, opposite, are_consumers in sides:
        own = [at for at, name in enumerate(names) if name not in opposite and name not in kept]
        if names[-1] not in kept and _is_sum(lines[-1], lines[:-1]):
            doubts = [(names[-1], "it is the sum of the others", True)]
        else:
            is_complete = opposite <= set(names)
            doubts = [
                (names[at], *doubt)
                for at, doubt in _traits(lines, own, are_consumers, is_complete).items()
            ]
        for name, evidence, is_sure in doubts[:3]:
            message = (
                f'the {side} "{name}" does not look like a species: {evidence}. Name it under '
                "`leave_out`, or under `keep` if it is one."
            )
            if is_sure:
                raise place.error(message)
            place.warn(message)


def _is_sum(line: np.ndarray, others: np.ndarray) -> bool:
    adds_up = np.count_nonzero(np.count_nonzero(others, axis=0) > 1)
    # One prey may well be half of a diet, so a single sum of fractions proves nothing.
    enough = adds_up > 1 or (adds_up == 1 and np.isin(others, (0, 1)).all())
    return bool(enough and np.allclose(line, others.sum(axis=0), rtol=_ROUNDING, atol=0))


def _are_shares(totals: np.ndarray) -> bool:
    """Return whether diets add up to 1 or 100, apart from the empty ones of producers."""
    totals = totals[totals > 0]
    return totals.size > 0 and any(np.allclose(totals, whole, rtol=0.02) for whole in (1, 100))


def _traits(
    lines: np.ndarray, candidates: list[int], are_consumers: bool, is_complete: bool
) -> dict[int, tuple[str, bool]]:
    """Return the evidence against each suspect line, and whether it is enough to refuse.

    If the side `is_complete`, it has every species of the other side, as a square matrix does.
    """
    binary = np.asarray(np.isin(lines, (0, 1)).all(axis=1))
    full = np.asarray(lines.all(axis=1))
    totals = lines.sum(axis=0)
    found = {}
    for at in (at for at in candidates if not binary[at]):
        line = lines[at]
        if are_consumers and _are_shares(line.sum(keepdims=True)):
            continue
        if not are_consumers and _are_shares(totals):
            continue
        # A resource such as detritus may well feed all consumers, so more is asked of it.
        stands_out = line.min() > 1 and len(line) > 1 and lines[binary].any(axis=1).sum() > 1
        among_binary = binary.mean() >= 0.5 and (are_consumers or stands_out)
        if among_binary and full[at]:
            found[at] = "it has a number for every species, where others have 0 and 1", True
        elif not are_consumers and full[at] and binary.mean() < 0.5 and _are_shares(totals - line):
            found[at] = "the diets add up without it", True
        elif full[at] and is_complete and len(line) > 2:
            evidence = "it lies beside a square matrix, and has a number for every species"
            if are_consumers:
                found[at] = evidence, True
            elif not np.delete(lines, at, axis=0).any(axis=0).all():  # Even for the producers.
                found[at] = evidence, False
        elif binary.sum() == len(lines) - 1 > 1 and line.max() > 1:
            found[at] = "it alone has numbers other than 0 and 1", False
        elif are_consumers and full[at] and len(line) > 3 and full.mean() < 0.5:
            found[at] = "it would eat every species", False
    return found
