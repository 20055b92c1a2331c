import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from ecosweep.analysis.sensitivity import draw_indices, write_table
from ecosweep.analysis.sobol import Design, sobol

UNIT = {"from": 0, "to": 1}


def indices(project, model, over, count=256, **keys):
    project.model(model)
    project.sweep(sample={"count": count, "over": over}, sensitivity=["value"], **keys)
    cube = project.run()
    cautions = write_table(cube, project.folder / "indices.csv")
    table = pd.read_csv(project.folder / "indices.csv", index_col="parameter")
    return table, " ".join(each.text for each in cautions), cube


def assert_holds(table, truth):
    for kind in ("first", "total"):
        assert (table[f"{kind}_low"] <= truth).all()
        assert (table[f"{kind}_high"] >= truth).all()


def test_without_noise_the_estimates_are_scipys():
    a, b = np.random.default_rng(0).random((2, 3, 256))
    points = np.array([a, b, *(np.where(np.arange(3)[:, None] == i, b, a) for i in range(3))])
    values = points[:, 0] * points[:, 1] + np.sin(points[:, 2])
    theirs = stats.sobol_indices(
        func={"f_A": values[:1].copy(), "f_B": values[1:2].copy(), "f_AB": values[2:, None].copy()},
        n=256,
    )
    cells, ranks = np.arange(values.size).reshape(5, -1), np.vstack([a, b]).argsort().argsort()
    ours = sobol(Design(values, 0 * values, np.ones(values.shape), cells, ranks))
    np.testing.assert_allclose(ours.table[:, [0, 3]].T, [theirs.first_order, theirs.total_order])


def test_an_unused_parameter_with_two_values_has_no_effect(project):
    model = "def f(rng, x: float, unused: int): return x + rng.standard_normal()"
    table, warning, _ = indices(project, model, {"x": UNIT, "unused": [0, 1]}, 1024, replicates=10)
    assert_holds(table, [1, 0])
    np.testing.assert_allclose(table[["first", "total"]].T, [[1, 0]] * 2, atol=0.2)
    assert table.output_sd["x"] == pytest.approx(12**-0.5, rel=0.1)
    assert not warning


def test_cases_also_coincide_where_a_derived_value_rounds(project):
    model = "def f(rng, x: float, n: float): return x + rng.standard_normal()"
    over = {"x": UNIT, "size": UNIT}
    table, *_ = indices(project, model, over, 1024, replicates=10, derived={"n": "round(size)"})
    assert_holds(table, [1, 0])


@pytest.mark.parametrize("package", ["ecosweep", "scipy.integrate"])
def test_an_output_that_is_constant_but_for_solver_error_is_warned_of(project, package):
    model = f"""
        from {package} import solve_ivp
        def f(rng, r: float, start: float):
            return solve_ivp(lambda t, n: r * n * (1 - n / 10), (0, 200), [start]).y[0, -1]
    """
    over = {"r": {"from": 1, "to": 2}, "start": {"from": 0.1, "to": 1.1}}
    table, warning, cube = indices(project, model, over, 16)
    assert "value hardly varies" in warning
    assert table.output_mean["r"] == pytest.approx(10, rel=1e-2)
    assert table.output_sd["r"] < 0.02
    draw_indices(figure := Figure(), cube)
    assert "hardly varies" in figure.get_suptitle()
    assert "standard deviation" in figure.axes[0].get_title()


@pytest.mark.parametrize(
    ("body", "replicates", "words"),
    [
        ("x + rng.normal()", 1, "Set replicates to 2 or more"),
        ("rng.normal()", 3, "too little to be told from the noise"),
        ("2.5", 1, "is 2.5 at all points"),
        ("np.exp(30 * x)", 1, "owes its variance to about"),
        ("x", 1, ""),
    ],
)
def test_indices_that_would_mislead_are_warned_of(project, body, replicates, words):
    model = f"def f(rng, x: float, y: float): return {body}"
    table, warning, _ = indices(project, model, {"x": UNIT, "y": UNIT}, 64, replicates=replicates)
    assert words in warning
    assert bool(words) == bool(warning) == ("caution" in table)
