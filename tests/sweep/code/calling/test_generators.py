import copy
import pickle

import numpy as np
import pytest
from numpy.random import Generator, Philox, SeedSequence

from ecosweep.sweep.code.calling.generators import _keys, generators, has_drawn


@pytest.mark.parametrize("entropy", [0, 5, 2**64 + 1, 2**128 - 1])
@pytest.mark.parametrize("replicates", [range(3), range(7, 600), range(2**32 - 10, 2**32 + 10)])
def test_each_is_the_generator_that_numpy_would_seed(entropy, replicates):
    assert _keys(entropy, range(20)) is not None
    for replicate, rng in zip(replicates, generators(f"{entropy:x}", replicates), strict=True):
        plain = Generator(Philox(SeedSequence(entropy, spawn_key=(replicate,))))
        assert rng.random() == plain.random()


def test_it_spawns_and_is_copied_as_any_other():
    def uses(rng):
        assert not has_drawn(rng)
        children = [rng.spawn(1)[0], copy.deepcopy(rng), pickle.loads(pickle.dumps(rng))]
        assert has_drawn(rng)
        seeds = rng.bit_generator.seed_seq
        children += [np.random.default_rng(seeds), Generator(Philox(seeds))]
        return [each.spawn(1)[0].random() + each.random() for each in children], seeds.spawn_key

    assert uses(next(generators("f", range(20)))) == uses(next(generators("f", range(1))))
