import numpy as np
import pandas as pd
import pytest
from support.cubes import make_cube

import ecosweep
from ecosweep.analysis.table import write_table

CELLS = {"x": range(12)}


def caption(figure):
    return " ".join(figure.get_supxlabel().split())


def test_a_long_tail_is_warned_of_and_marked_in_the_table_and_the_figure(tmp_path, said):
    rng = np.random.default_rng(0)
    outputs = {"biomass": rng.lognormal(0, 3, (12, 30)), "rate": rng.normal(size=(12, 30))}
    cube = make_cube(CELLS, outputs)
    table = ecosweep.summary(cube)
    assert len(said) == 1
    assert said[0].startswith("biomass is very skewed")
    assert set(table[table.caution != ""].output) == {"biomass"}
    assert [each.output for each in write_table(cube, tmp_path / "t.csv")] == ["biomass"]
    assert pd.read_csv(tmp_path / "t.csv").caution.fillna("").tolist() == table.caution.tolist()
    assert "very skewed" in caption(ecosweep.plot(cube, y="biomass"))
    assert "very skewed" not in caption(ecosweep.plot(cube, y="rate"))


def test_cells_that_have_met_no_outbreak_are_marked_if_others_have(said):
    outbreaks = np.zeros((12, 50))
    outbreaks[:4, 0] = 7.5
    table = ecosweep.summary(make_cube(CELLS, {"y": outbreaks}))
    assert table.caution[:12].tolist() == ["skewed"] * 4 + ["all equal"] * 8


@pytest.mark.parametrize("replicates", [2, 3, 5, 12, 60])
def test_many_cells_of_normal_values_give_no_warning(said, replicates):
    values = np.random.default_rng(0).normal(size=(3000, replicates))
    assert "caution" not in ecosweep.summary(make_cube({"x": range(3000)}, {"y": values}))
    assert not said


def test_cells_that_share_their_draws_count_as_one(said):
    noise = np.array([0.1, -0.2, 0.3, 0, 2.5])
    ecosweep.summary(make_cube(CELLS, {"y": np.tile(noise, (12, 1))}))
    cube = make_cube(CELLS, {"y": np.sinh(noise * np.linspace(0.1, 0.2, 12)[:, None])})
    ecosweep.summary(cube.assign_attrs(sweep='{"paired": ["x"]}'))
    assert not said
    ecosweep.summary(cube)
    assert said


def test_numerical_error_is_no_skew(said):
    errors = 1e-13 * np.random.default_rng(0).lognormal(0, 3, (12, 50))
    ecosweep.summary(make_cube(CELLS, {"y": errors + 10 * (np.arange(12) > 5)[:, None]}))
    assert not said


def test_curves_that_end_early_are_warned_of_in_every_run(project):
    project.model("""
        def f(rng):
            return {"left": ("removals", np.linspace(1, 0, rng.integers(5, 20)))}
    """)
    project.sweep(replicates=32, plot={"x": "removals", "y": "left"})
    cube = project.run()
    fewest = cube.left.count("replicate").min().item()
    for _ in range(2):
        assert f"few replicates, such as {fewest} of 32 at removals" in project.command("run")
    assert f"Means of {fewest} to 32 replicates" in caption(ecosweep.plot(cube))

    project.sweep(replicates=1)
    project.run()
    assert "few replicates" not in project.command("run")


def test_an_output_that_the_sweep_does_not_plot_is_only_marked(project):
    project.model("def f(rng, x=0): return {'a': rng.normal(), 'b': rng.lognormal(0, 4)}")
    project.sweep(axes={"x": list(range(8))}, replicates=30, plot={"y": "a"})
    project.run()
    assert "skewed" not in project.command("run")
    assert "skewed" in (project.folder / "results/tables/sweep.csv").read_text()


def test_a_solvers_own_steps_give_a_sorted_axis_and_the_advice_to_use_t_eval(project):
    project.model("""
        def f(rng, fixed=False):
            t = np.linspace(0, 1, 9) if fixed else np.sort(rng.random(9))
            return {"time": ("time", t), "n": ("time", 2 * t)}
    """)
    project.sweep(replicates=10)
    cube = project.run()
    assert (np.diff(cube.time) > 0).all()
    np.testing.assert_array_equal(cube.n.max("replicate"), 2 * cube.time)
    assert "t_eval" in cube.encoding["remarks"]
    project.sweep(replicates=10, fixed={"fixed": True})
    assert not project.run().encoding["remarks"]
