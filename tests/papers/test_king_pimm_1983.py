import itertools

import numpy as np
import pytest
from scipy import stats
from support.shipped import (
    assert_judged_only_as_printed,
    assert_verdicts,
    claim_of,
    cubes_of,
    panels_of,
    verdicts,
)

from ecosweep.papers.contract import NotSwept
from ecosweep.papers.judging.verdicts import judge
from ecosweep.papers.king_pimm_1983 import PAPER, residuals
from ecosweep.papers.king_pimm_1983.claims import across
from ecosweep.papers.king_pimm_1983.figures import regression
from ecosweep.papers.king_pimm_1983.structures import SWEEP, structures


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    return cubes_of(PAPER.claims, tmp_path_factory)[SWEEP]


def test_only_the_claim_on_the_means_of_fig4_differs(cube):
    undecided = [
        "fall short of significance",
        "Straight lines",
        "the more diverse the plants",
        "unrelated to richness",
    ]
    assert_verdicts(
        PAPER,
        {SWEEP: cube},
        differs=["does not rise"],
        ambiguous=["lognormal"],
        inconclusive=undecided,
    )
    assert verdicts(PAPER, {SWEEP: cube}, "lognormal") == ["differs", "holds"]
    assert verdicts(PAPER, {SWEEP: cube}, "Straight lines") == ["holds", "differs"]


def noise_like(cube):
    return cube["biomass_ratio"].copy(data=np.random.default_rng(0).normal(size=(23, 5000)))


@pytest.mark.parametrize(
    ("ratio", "expected"),
    [(np.exp, ["holds", "holds"]), (lambda z: 6 + z, ["holds", "differs"])],
)
def test_other_distributions_turn_the_verdict_on_lognormal_ratios(cube, ratio, expected):
    other = cube.assign(biomass_ratio=ratio(noise_like(cube)))
    assert verdicts(PAPER, {SWEEP: other}, "lognormal") == expected


@pytest.mark.parametrize(("bend", "expected"), [(0, "holds"), (10, "differs")])
def test_a_true_line_and_a_parabola_turn_the_verdict_on_straight_lines(cube, bend, expected):
    H = noise_like(cube).roll(replicate=1) / 4
    ratio = np.exp(bend * H**2 - H + noise_like(cube) / 4)
    other = cube.assign(biomass_ratio=ratio, diversity_with=H, diversity_without=H)
    assert verdicts(PAPER, {SWEEP: other}, "Straight lines") == [expected] * 2


def test_the_statistics_of_the_residuals_are_those_of_scipy(cube):
    (web,) = structures(cube.sel(case=["4-1"]))
    y, H, ratio = web.log_ratio, web.diversity["without"], np.exp(web.log_ratio)
    lognormal = stats.lognorm(*stats.lognorm.fit(ratio, floc=0))
    gain = lognormal.logpdf(ratio) - stats.norm(*stats.norm.fit(ratio)).logpdf(ratio)
    line, parabola = (np.polyfit(H, y, degree, full=True)[1].item() for degree in (1, 2))
    assert residuals.skewness(web).value == pytest.approx(stats.skew(y))
    assert residuals.lognormal_advantage(web).value == pytest.approx(gain.mean())
    assert residuals.curvature(web, "without").value ** 2 == pytest.approx(1 - parabola / line)


def test_structures_that_cannot_lose_a_plant_do_not_carry_the_claim_on_losses(cube):
    competing = cube["case"].copy(data=[web.links > 0 for web in structures(cube)])
    fewer_with_links = cube["case"].copy(data=[0.6 - 0.03 * web.links for web in structures(cube)])
    lost = competing & (cube["replicate"] < 5000 * fewer_with_links)
    other = {SWEEP: cube.assign(plants_lost=lost.astype(float))}
    assert across(other, "links", "loses").value > 0.5
    assert verdicts(PAPER, other, "lose plants") == ["differs"]


def test_no_claim_on_biomass_keeps_its_verdict_once_the_outcomes_are_turned_over(cube):
    turned = cube.assign(
        biomass_ratio=1 / cube["biomass_ratio"], plants_lost=1 - cube["plants_lost"]
    )
    held = [claim for claim in PAPER.claims if judge(claim, {SWEEP: turned}).verdict == "holds"]
    assert held == [claim_of(PAPER, "closely correlated"), claim_of(PAPER, "does not rise")]


def test_a_second_rising_regression_is_one_too_many(cube):
    turned = cube["diversity_with"].where(cube["case"] != "4-1", 0.8 - cube["diversity_with"])
    assert verdicts(PAPER, {SWEEP: cube.assign(diversity_with=turned)}, "Within a") == ["differs"]


def test_every_distinct_arrangement_up_to_five_species_appears_once(cube):
    def canonical(n, pairs):
        return n, min(
            tuple(sorted(tuple(sorted((order[i - 1], order[j - 1]))) for i, j in pairs))
            for order in itertools.permutations(range(n - 1))
        )

    webs = structures(cube)
    small = [canonical(web.n, web.pairs) for web in webs if web.n <= 5]
    assert len(small) == len(set(small)) == 1 + 2 + 4 + 11  # The graphs on one to four vertices.
    assert all(web.name.startswith(f"{web.n}-{web.links}") for web in webs)
    assert len(webs) == 23
    assert min(len(web.log_ratio) for web in webs) >= 1000


def test_fig2_shows_the_values_of_a_separate_implementation(cube):
    n, ratio = panels_of(PAPER, "fig2", {SWEEP: cube})["a"].lines[0].get_data()
    shown = np.log(ratio[np.isin(n, [2, 3, 4, 5, 8, 12])].astype(float))
    np.testing.assert_allclose(shown, [0.983, 0.771, 0.766, 0.844, 1.096, 1.277], atol=0.05)


def test_a_line_of_fig3_is_scipys_regression(cube):
    webs = cube.sel(case="4-1")
    fit = stats.linregress(webs["diversity_without"], np.log(webs["biomass_ratio"]))
    x, y = panels_of(PAPER, "fig3", {SWEEP: webs})["b"].lines[0].get_data()
    np.testing.assert_allclose(y, fit.intercept + fit.slope * x)
    assert ((webs["diversity_without"] > x[0]) & (webs["diversity_without"] < x[-1])).mean() == 0.95


def test_the_correlation_of_means_is_pearsons(cube):
    ended = cube.where(cube["status"] == 0)
    means = [x.mean("replicate") for x in (ended["diversity_with"], np.log(ended["biomass_ratio"]))]
    found = across({SWEEP: cube}, "with", "log_ratio")
    assert found.value == pytest.approx(stats.pearsonr(*means).statistic)


def test_no_two_lines_of_a_small_panel_look_alike(cube):
    panels = panels_of(PAPER, "fig4", {SWEEP: cube})
    drawn = [panels[letter].get_legend_handles_labels()[0] for letter in "bcd"]
    looks = {(x.get_color(), x.get_linestyle(), x.get_marker()) for lines in drawn for x in lines}
    assert len(looks) == 22


def test_a_structure_has_the_same_colour_and_symbol_above_and_below(cube):
    def means(axes):
        marks = (x for x in axes.lines if len(x.get_xydata()) == 1)
        return {(*x.get_xydata()[0], x.get_color(), x.get_marker()) for x in marks}

    above, *below = map(means, panels_of(PAPER, "fig4", {SWEEP: cube}).values())
    assert len(above & set().union(*below)) == 22


def test_the_band_of_a_regression_is_the_textbook_one_where_the_scatter_is_even(cube):
    (web,) = structures(cube.sel(case=["4-1"]))
    H = web.diversity["with"]
    even = web._replace(log_ratio=H + np.random.default_rng(0).normal(size=H.size))
    x, _, reach = regression(even, "with")
    expected = 1.96 * np.sqrt((1 + (x - H.mean()) ** 2 / H.var()) / H.size)
    np.testing.assert_allclose(reach, expected, rtol=0.1)


def test_after_an_edit_the_figures_follow_and_a_claim_says_what_it_lacks(cube):
    edited = {SWEEP: cube.sel(case=["8-0", "2-0"])}
    for figure in PAPER.figures:
        panels_of(PAPER, figure.number, edited)
    assert list(panels_of(PAPER, "fig2", edited)["a"].lines[0].get_xdata()) == [2, 8]
    with pytest.raises(NotSwept):
        claim_of(PAPER, "more pairs").rule(edited)


def test_no_claim_is_judged_at_other_parameters_than_the_papers(cube):
    assert_judged_only_as_printed(PAPER, {SWEEP: cube}, free=["max_draws"])


def test_a_trend_across_structures_is_judged_on_all_of_them_or_not_at_all(cube):
    with pytest.raises(NotSwept, match="structure of 12 species"):
        claim_of(PAPER, "the more diverse").rule({SWEEP: cube.drop_sel(case="12-0")})


def test_webs_with_other_rates_are_never_pooled(cube):
    with pytest.raises(NotSwept, match="several values of death"):
        structures(cube.assign_coords(death=("case", [0.3] + [0.2] * 22)))
