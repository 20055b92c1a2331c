"""The planner covers any missing set exactly once."""

import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.serial import compute

from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store.chunk import Chunk
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.work import cover
from ecosweep.sweep.work.plan import plan

spans = st.tuples(st.integers(0, 30), st.integers(1, 15)).map(lambda s: (s[0], s[0] + s[1]))


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.dictionaries(st.sampled_from("abc"), st.integers(1, 40)), st.lists(spans, max_size=5))
def test_each_missing_replicate_is_listed_once_with_exactly_those_who_want_it(wanted, stored):
    found = [(r, users) for span, users in cover.missing(wanted, stored) for r in range(*span)]
    held = {r for span in stored for r in range(*span)}
    users = {r: {user for user, count in wanted.items() if r < count} for r in range(40)}
    assert found == [(r, users[r]) for r in range(40) if users[r] and r not in held]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.floats(1e-4, 3), max_size=12), spans)
def test_boxes_cover_their_cells_once(weights, span):
    boxes = cover.boxes(range(len(weights)), span, lambda cell, count: weights[cell] * count)
    covered = Counter((c, r) for cells, part in boxes for c in cells for r in range(*part))
    assert covered == Counter((c, r) for c in range(len(weights)) for r in range(*span))


class ImaginedStore(Store):
    def __init__(self, folder, held):
        super().__init__(folder)
        self.held = held

    def chunks(self, paths):
        return self.held


@pytest.mark.parametrize("seed", range(40))
def test_a_plan_gives_each_sweep_its_missing_pairs_and_no_others(seed, tmp_path):
    rng = random.Random(seed)

    def some_sweep():
        axes = {"n": rng.sample(range(2, 7), rng.randint(1, 4)), "C": rng.sample([0, 0.5, 1], 2)}
        return read_sweep({"model": "competition", "axes": axes, "replicates": rng.randint(1, 30)})

    held = []
    for number in range(rng.randint(0, 6)):
        keys, start = [cell.key for cell in some_sweep().cells], rng.randint(0, 20)
        held.append(Chunk(tmp_path / str(number), keys, start, start + rng.randint(1, 15), [], {}))
    stored = {(key, r) for c in held for key in c.cells for r in range(c.start, c.stop)}
    sweeps = list({sweep.name: sweep for sweep in (some_sweep() for _ in range(3))}.values())
    work = plan(sweeps, ImaginedStore(tmp_path, held), 2, rng.choice([None, 5e-5, 2e-4]))

    def pairs(recipes):
        return Counter((c.key, r) for each in recipes for c in each.cells for r in each.replicates)

    assert set(pairs(work.recipes.values()).values()) <= {1}
    for sweep in sweeps:
        wanted = {(cell.key, r) for cell in sweep.cells for r in range(sweep.replicates)}
        assert pairs(work.recipes[path] for path in work.new(sweep.name)).keys() == wanted - stored


@pytest.mark.parametrize(
    ("seconds", "fewest", "most"), [(1e-9, 1, 5), (1e-4, 100, 600), (10, 500, 2000)]
)
def test_the_number_of_jobs_follows_the_cost_and_has_a_ceiling(seconds, fewest, most, tmp_path):
    axes = {"n": [3, 4], "C": {"from": 0, "to": 1, "count": 2500}}
    sweep = {"model": "competition", "axes": axes, "replicates": 2000}
    work = plan([read_sweep({**sweep, "resources": {"time": seconds}})], Store(tmp_path), 2)
    assert fewest <= len(work.recipes) <= most


def test_files_are_few_however_many_the_cells(tmp_path):
    axes = {"n": [2, 3], "C": {"from": 0, "to": 1, "count": 2500}}
    assert compute({"model": "competition", "axes": axes}, tmp_path).stable.size == 5000
    assert len(list(tmp_path.rglob("*"))) < 100
