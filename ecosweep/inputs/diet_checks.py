"""Finds rows and columns of a web whose numbers or names show that they are not species."""

from collections.abc import Collection, Sequence

import numpy as np

from ecosweep.errors import Place
from ecosweep.inputs.not_species import has_word_of_sum, has_word_of_trait
from ecosweep.inputs.reading import quoted

_ROUNDING = 0.005

Doubts = dict[int, tuple[str, bool]]
"""The evidence against each suspect line, and whether it is enough to refuse."""


def check_for_sums_and_traits(
    place: Place,
    values: np.ndarray,
    down: Sequence[str],
    across: Sequence[str],
    rows_eat: bool,
    kept: Collection[str],
    diets_are_whole: bool,
) -> None:
    """Refuse a row or a column that holds sums or measurements, whatever its name.

    `diets_are_whole` is false if some food, such as an import, has been left out.
    """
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
            two_levels = opposite.isdisjoint(names)
            named = {at: names[at] for at in own}
            tests = [
                _subtotals(lines, named, are_consumers),
                _traits(lines, own, are_consumers, is_complete, two_levels),
                _odd_diets(lines, own, diets_are_whole) if are_consumers else {},
                _named_as_numbers(lines, named, are_consumers),
            ]
            found = [(names[at], *doubt) for test in tests for at, doubt in test.items()]
            sure = [doubt for doubt in found if doubt[2]]
            doubts = sure or list({doubt[0]: doubt for doubt in found}.values())  # One for each.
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


def _subtotals(lines: np.ndarray, candidates: dict[int, str], are_consumers: bool) -> Doubts:
    """Find lines that are each the sum of those just before them, or just after them."""
    sizes, totals = lines.sum(axis=1), lines.sum(axis=0)
    if not are_consumers and _are_shares(totals):
        return {}
    counted_twice = not are_consumers and _are_shares(totals / 2)
    for where in ("before", "after"):
        sums, proven = [], []
        for at in (at for at in candidates if sizes[at]):
            order = np.arange(at)[::-1] if where == "before" else np.arange(at + 1, len(lines))
            count = np.searchsorted(np.cumsum(sizes[order]), sizes[at] * (1 - _ROUNDING)) + 1
            group = lines[order[:count]]
            if np.allclose(lines[at], group.sum(axis=0), rtol=_ROUNDING, atol=0):
                sums.append(at)
                # Small counts and equal shares add up by chance in one place or two.
                additions = np.count_nonzero(np.count_nonzero(group, axis=0) > 1)
                if additions > 2 or (additions and counted_twice):
                    proven.append(at)
        if proven:
            others = quoted((candidates[at] for at in sums if at != proven[0]), 12)
            also = f", as are {others}" if others else ""
            return {proven[0]: (f"it is the sum of those just {where} it{also}", True)}
    return {}


def _odd_diets(lines: np.ndarray, candidates: list[int], diets_are_whole: bool) -> Doubts:
    """Find consumers whose numbers do not add up to 1 or 100, where those of the others do."""
    sums = lines.sum(axis=1)
    for whole in (1, 100):
        fits = np.isclose(sums, whole, rtol=0.02)
        odd = np.flatnonzero(~fits & (sums > 0)).tolist()
        has_shares = (np.count_nonzero(lines[fits], axis=1) > 1).any()
        if has_shares and fits.sum() >= max(2, len(odd)) and set(odd) <= set(candidates):
            return {
                at: (
                    f"it adds up to {sums[at]:g}, where the diets add up to {whole}",
                    sums[at] > 1.2 * whole and fits.sum() > 2,
                )
                for at in odd
                if sums[at] > 1.05 * whole or (diets_are_whole and sums[at] < 0.9 * whole)
                if not np.isin(lines[at], (0, 1)).all()
            }
    return {}


def _named_as_numbers(lines: np.ndarray, candidates: dict[int, str], are_consumers: bool) -> Doubts:
    """Find names such as "Total fish". "Microbial biomass" is a food, so the numbers count too."""
    if not are_consumers and _are_shares(lines.sum(axis=0)):
        return {}
    found = {}
    for at, name in candidates.items():
        if has_word_of_sum(name):
            found[at] = "its name is that of a sum", False
        elif has_word_of_trait(name) and not np.isin(lines[at], (0, 1)).all():
            is_diet = _are_shares(lines[at].sum(keepdims=True))
            found[at] = "its name is that of a measurement", are_consumers and not is_diet
    return found


def _traits(
    lines: np.ndarray,
    candidates: list[int],
    are_consumers: bool,
    is_complete: bool,
    two_levels: bool,
) -> Doubts:
    """Find lines whose numbers are of another kind than those of the rest.

    If the side `is_complete`, it has every species of the other side, as a square matrix does.
    With `two_levels` it has none of them, as in a table of the visits of insects to flowers.
    """
    binary = np.asarray(np.isin(lines, (0, 1)).all(axis=1))
    full = np.asarray(lines.all(axis=1))
    totals = lines.sum(axis=0)
    species = np.delete(np.arange(len(lines)), candidates)
    species_are_binary = binary[species].all() and lines[species].sum() > 2 and binary.mean() > 0.5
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
            may_be_visits = two_levels and not (line % 1).any()
            evidence = "it has a number for every species, where others have 0 and 1"
            found[at] = evidence, not may_be_visits
        elif not are_consumers and binary.mean() < 0.5 and _are_shares(totals - line):
            found[at] = "the diets add up without it", bool(full[at])
        elif full[at] and is_complete and len(line) > 2:
            evidence = "it lies beside a square matrix, and has a number for every species"
            if are_consumers:
                found[at] = evidence, True
            elif not np.delete(lines, at, axis=0).any(axis=0).all():  # Even for the producers.
                found[at] = evidence, False
        elif binary.sum() == len(lines) - 1 > 1:
            found[at] = "it alone has numbers other than 0 and 1", False
        elif species_are_binary and (are_consumers or line.max() > 1):
            found[at] = "it has numbers other than 0 and 1, unlike most others", False
        elif are_consumers and full[at] and len(line) > 3 and full.mean() < 0.5:
            found[at] = "it would eat every species", False
    return found
