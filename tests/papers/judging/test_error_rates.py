"""How often each kind of rule is wrong, with the smallest sample on which a shipped claim uses it.

Each experiment takes the amount by which the truth misses, in margins: 0 where the claim is only
just true, and 2 where it is false by twice the margin. `TRIALS=10000 pytest -s` on this file
prints the rates that the manual gives.
"""

import functools
import os
from collections import Counter

import numpy as np
import pytest

from ecosweep.analysis.intervals import student
from ecosweep.papers.judging import estimates, rules
from ecosweep.papers.judging.estimates import Curve, Estimate, correlation, correlation_across

TRIALS = int(os.environ.get("TRIALS", 400))
share = functools.cache(estimates.share)


def shares(rng, truth, replicates):
    hits = rng.binomial(replicates, truth).tolist()
    return Curve("x", range(len(hits)), [share(count, replicates) for count in hits])


@functools.cache
def t(replicates):
    return float(student(replicates - 1))


def means(rng, truth, sd, replicates):
    """Of normal values, drawn by their sufficient statistics."""
    error = sd / np.sqrt(replicates)
    found = rng.normal(truth, error)
    spread = np.sqrt(rng.chisquare(replicates - 1, len(truth)) / (replicates - 1))
    limits = zip(found.tolist(), (t(replicates) * error * spread).tolist(), strict=True)
    return Curve("x", range(len(truth)), [Estimate(y, y - r, y + r) for y, r in limits])


def exceeds_a_rare_share(rng, miss):
    """All of 1,000 systems: the margin is 3 in 1,000."""
    return rules.exceeds(share(int(rng.binomial(5000, 1 - 0.003 * max(miss, 1))), 5000), 0.997)


def exceeds_another_share(rng, miss):
    a, b = shares(rng, [0.5 - 0.05 * miss, 0.5], 2500).y
    return rules.exceeds(a, b)


def between(rng, miss):
    return rules.between(shares(rng, [0.9 - 0.02 * max(miss, 1)] * 2, 20000).y[0], 0.88, 0.92)


def stays_between(rng, miss):
    """Eleven ratios of typical variances, all at the limit but for one that may be past it."""
    logs = np.log(2) * np.array([1] * 10 + [max(miss, 1)])
    linked, apart = (means(rng, truth, 0.5, 240).through(np.exp).y for truth in (logs, 0 * logs))
    ratios = [a / b for a, b in zip(linked, apart, strict=True)]
    return rules.stays_between(Curve("n", range(11), ratios), 0.5, 2)


def flat(rng, miss):
    """Three curves at once, each with half of its pairs at the margin."""
    truth = np.array([[0.925, 0.925, 0.925, 0.875, 0.875]] * 3)
    truth[0, -1] -= 0.05 * max(miss - 1, 0)
    return rules.all_of(
        {i: rules.flat(shares(rng, row, 2500), 0.05) for i, row in enumerate(truth)}
    )


def falls_overall(rng, miss):
    return rules.falls(shares(rng, np.linspace(0.5, 0.5 + 0.05 * miss, 5), 2500), 0.05)


def falls_without_a_turn(rng, miss):
    return rules.falls(shares(rng, [0.9, 0.5, 0.5 + 0.05 * max(miss, 1), 0.1], 2500), 0.05)


def u_shaped(rng, miss):
    """Its ends are certain, as in webs with no link and with all. False, it has no dip."""
    return rules.u_shaped(shares(rng, [1, *[1 - 0.025 * (not miss)] * 19, 1], 1000), 0.025)


def humped(rng, miss):
    top = 0.01 * (1 - miss)
    return rules.humped(means(rng, np.array([-0.5, -0.1, top, -0.1, 0]), 0.03, 1000), 0.01)


def correlated(rng, r, size):
    x, noise = rng.normal(size=(2, size))
    return x, r * x + np.sqrt(1 - r**2) * noise


def a_slope(rng, miss):
    """A correlation of 0.1 is about the least that the paper's 280 webs could show."""
    return rules.below(correlation(*correlated(rng, 0.1 * miss, 5000)), 0)


def across_structures(rng, miss):
    return rules.below(correlation_across(*correlated(rng, 0.4 * max(miss, 1), 23)), 0.4)


@pytest.mark.parametrize(
    "experiment",
    [
        *(exceeds_a_rare_share, exceeds_another_share, between, stays_between, flat),
        *(falls_overall, falls_without_a_turn, u_shaped, humped, a_slope, across_structures),
    ],
)
def test_a_rule_seldom_rejects_a_true_claim_or_passes_a_false_one(experiment):
    rng = np.random.default_rng(0)
    true, false = (Counter(experiment(rng, miss).verdict for _ in range(TRIALS)) for miss in (0, 2))
    rates = [n / TRIALS for n in (true["differs"], false["holds"], false["inconclusive"])]
    print(experiment.__name__, *rates)
    assert rates[0] < 0.05
    assert rates[1] < 0.2
    assert rates[2] < 0.25  # Nor does it get there by deciding nothing.


def test_a_truly_flat_share_is_found_to_be_so():
    rng = np.random.default_rng(0)
    found = Counter(rules.flat(shares(rng, [0.9] * 5, 2500), 0.05).verdict for _ in range(TRIALS))
    assert found["holds"] > 0.95 * TRIALS
    assert not found["differs"]
