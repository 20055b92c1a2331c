"""`make seeds` runs this, which takes some minutes."""

import pytest
from support.shipped import cubes_of

from ecosweep import papers
from ecosweep.papers.judging.verdicts import judge

RANDOM = ["king_pimm_1983", "pelletier_2000", "ives_2000", "rozdilsky_stone_2001"]


@pytest.mark.seeds
@pytest.mark.parametrize("name", RANDOM)
def test_no_verdict_depends_on_the_seed(name, tmp_path_factory):
    claims = papers.paper(name).claims
    found = {claim.statement: set() for claim in claims}
    for seed in [None, 11, 12, 13, 14, 15]:
        cubes = cubes_of(claims, tmp_path_factory, seed)
        for claim in claims:
            found[claim.statement].add(judge(claim, cubes).verdict)
    assert {statement: each for statement, each in found.items() if len(each) > 1} == {}
