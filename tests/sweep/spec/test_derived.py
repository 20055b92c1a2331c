import itertools

import numpy as np
import pandas as pd
import pytest
from support.serial import compute

import ecosweep
from ecosweep import InputError
from ecosweep.analysis.export import write_csv, write_netcdf
from ecosweep.sweep.spec.sweep_file import read_sweep

MAY = {
    "model": "random_matrix",
    "axes": {"n": [4, 9], "K": [0.5, 1, 1.5]},
    "fixed": {"C": 0.25},
    "derived": {"sigma": "K / root", "root": "sqrt(n * C)", "twice": "2 * C"},
    "replicates": 5,
}


def test_cells_are_those_of_a_sweep_that_spells_them_out(tmp_path):
    cube = compute(MAY, tmp_path)
    pairs = list(itertools.product([4, 9], [0.5, 1, 1.5]))
    cases = [{"n": n, "sigma": K / np.sqrt(n * 0.25)} for n, K in pairs]
    spelled = compute(MAY | {"axes": {}, "derived": {}, "cases": cases}, tmp_path)
    assert spelled.encoding["computed"] == 0
    np.testing.assert_array_equal(cube.lambda_max.values.reshape(6, 5), spelled.lambda_max)
    assert (cube.sigma.dims, cube.root.dims, cube.twice.dims) == (("n", "K"), ("n",), ())
    np.testing.assert_array_equal(cube.sigma.values.ravel(), spelled.sigma)


def test_tables_and_exports_have_each_cells_values(tmp_path):
    cube = compute(MAY, tmp_path)
    write_csv(cube, tmp_path / "all.csv", budget=500)
    write_netcdf(cube, tmp_path / "all.nc")
    for table in (ecosweep.summary(cube), pd.read_csv(tmp_path / "all.csv")):
        np.testing.assert_allclose(table.sigma, table.K / np.sqrt(table.n / 4))
        np.testing.assert_allclose(table.root, np.sqrt(table.n / 4))


def test_pairing_an_axis_pairs_what_is_derived_from_it(tmp_path):
    scaled = (compute(MAY | {"paired": "K", "fixed": {"C": 1}}, tmp_path).lambda_max + 1) / [
        [[0.5], [1], [1.5]]
    ]
    np.testing.assert_allclose(scaled.std("K"), 0, atol=1e-7)
    assert scaled.std("replicate").min() > 0.01


def test_a_function_gets_its_parameters_and_no_other_value(project):
    project.model("def f(rng, n: int, on: bool, rate=1.0): return n * rate + on")
    project.write("sites.csv", "case,area,site,lat\na,4,Tay,56.4\nb,9,Dee,57.1\n")
    derived = {"n": "round(sqrt(area))", "on": "area > 5 and not γ", "rate": "γ + 0.5"}
    project.sweep(cases="sites.csv", labels=["site", "lat"], axes={"γ": [0, 1]}, derived=derived)
    cube = project.run()
    np.testing.assert_array_equal(cube.value.squeeze(), [[1, 2.5], [3, 4.5]])
    assert (list(cube.site), list(cube.lat), cube.on.dims) == (
        ["Tay", "Dee"],
        ["56.4", "57.1"],
        ("γ", "case"),
    )
    assert '"value": 4.5' in project.command(
        "replay", "--at", "γ=1,case=b", "--replicate", 0, "--json"
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("sigma: K +", "is not arithmetic"),
        ("sigma: K ^ 2", r"power with \*\*"),
        ("sigma: sqr(K)", 'no function "sqr". Did you mean "sqrt"'),
        ("sigma: K.real", "may have only numbers"),
        ("sigma: (lambda:K)()", "may have only numbers"),
        ("sigma: K * len('ab')", 'no function "len"'),
        ("sigma: K * sum([1])", 'no function "sum"'),
        ("sigma: K * 'a'", "may have only numbers"),
        ("sigma: K * 9 ** 9 ** 9", "is too large, where K="),
        ("sigma: K" + " + K" * 100, "nested only"),
        ("sigma: K" + "0" * 2000, "characters"),
        ("sigma: K / (K - 2)", "divides by zero, where K=2"),
        ("sigma: log(1 - K)", "is no real number"),
        ("sigma: sqrt(K, K)", "wrong number of values"),
        ("sigma: K * structure", "needs a number as structure"),
        ("sigma: K * Kay", 'needs "Kay", which is not set'),
        ("sigma: K * sigma", "sigma needs sigma: that is circular"),
        ("sigma: -K", "sigma cannot be that"),
        ("n: K / 4", "n cannot be that: it should be a whole number"),
        ("sigmma: K", 'Did you mean "sigma"'),
        ("K: 2 * K", "set twice"),
        ("stable: K", "is an output"),
        ("sigma: [K]", "must be an expression"),
    ],
)
def test_a_bad_expression_is_refused_with_its_line(tmp_path, line, words):
    rest = {"n": "4", "sigma": "0.1"}
    fixed = {name: value for name, value in rest.items() if not line.startswith(name[:4])}
    path = tmp_path / "s.yaml"
    path.write_text(
        f"model: random_matrix\naxes: {{K: [1, 2]}}\nfixed: {fixed}\nderived:\n  {line}\n"
    )
    with pytest.raises(InputError, match=rf"s\.yaml:5: .*{words}"):
        read_sweep(path).cells  # noqa: B018


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"axes": {"n": [4], "K": [1], "J": [1]}}, 'no parameter "J"'),
        ({"derived": {"sigma": "K * a", "a": "b", "b": "sigma"}}, "needs .* needs .* needs"),
        ({"cases": [{"d": 1}], "labels": "site"}, 'no column "site"'),
        ({"cases": [{"d": 1}], "labels": "d"}, "sets a value"),
    ],
)
def test_other_mistakes_are_still_caught(change, words):
    with pytest.raises(InputError, match=words):
        read_sweep(MAY | change)
