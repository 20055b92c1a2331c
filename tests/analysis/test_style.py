from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from support.cubes import make_cube

from ecosweep.analysis.style import band, plain, render, setting, symbol
from ecosweep.analysis.summary import summarise

CUBE = make_cube({"gamma": [0.3, 0.1]}, {"y": [[1.0, 3.0], [5.0, 7.0]]}, {"n": 12, "on": True})


def draw(figure):
    axes = figure.subplots()
    band(axes, summarise(CUBE["y"]), "gamma")
    axes.set_title(plain(r"$\nonsense{$ and \$"))


def test_a_drawing_has_the_same_bytes_in_any_thread_and_under_any_settings(tmp_path):
    paths = [[tmp_path / f"{i}.png", tmp_path / f"{i}.pdf"] for i in range(3)]
    with mpl.rc_context({"axes.facecolor": "red"}):
        render(draw, paths[0])
    with ThreadPoolExecutor() as pool:
        list(pool.map(render, [draw] * 2, paths[1:]))
    ((png, pdf),) = {tuple(path.read_bytes() for path in pair) for pair in paths}
    assert png.startswith(b"\x89PNG")
    assert pdf.startswith(b"%PDF")
    assert b"CreationDate" not in pdf


def test_a_line_runs_in_the_order_of_its_axis():
    line = band(Figure().subplots(), summarise(CUBE["y"]), "gamma")
    np.testing.assert_equal(line.get_xydata(), [[0.1, 6], [0.3, 2]])


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("mu tau phi lambda omega", "μ τ φ λ ω"),
        ("Delta Omega Phi_0", "Δ Ω Φ₀"),
        ("alpha1 alpha_12 sigma_e lambda_max lambda_ mu_2_max", "α₁ α₁₂ σ_e λ_max λ μ₂_max"),
        ("Alpha ETA mutation pine_1 pressure_psi n", "Alpha ETA mutation pine_1 pressure_psi n"),
    ],
)
def test_greek_names_become_letters_and_other_names_stay(names, expected):
    assert [symbol(name) for name in names.split()] == expected.split()


def test_labels_use_the_papers_symbols():
    assert setting(CUBE.isel(gamma=0), "n", "gamma", "on") == "n = 12, γ = 0.3, on = true"
