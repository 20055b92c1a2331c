import pytest

from ecosweep.errors import InputError
from ecosweep.sweep.spec.sweep_file import read_sweep


def plot_of(folder, text):
    path = folder / "may.yaml"
    head = "model: random_matrix\naxes: {sigma: [0.1, 0.2]}\nfixed: {n: 9, C: 0.5}\nplot:\n"
    path.write_text(f"{head}  y: stable\n  {text}\n")
    return read_sweep(path).plot


def test_a_plot_is_kept_as_text(tmp_path):
    plot = plot_of(tmp_path, "kind: Line\n  theory: [σ * sqrt(N * C) < 1, 0.5]")
    assert plot == {"y": "stable", "kind": "line", "theory": ["σ * sqrt(N * C) < 1", "0.5"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kind: mapp", 'Did you mean "map"'),
        ("theory: sigm < 1", 'Did you mean "sigma"'),
        ("theory: n +", "not arithmetic"),
        ("theory: [1, 2, 3, 4, 5]", "4 lines"),
        ("kind: line\n  x: stable", "kind: points"),
    ],
)
def test_a_bad_plot_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"may.yaml:6: .*{message}"):
        plot_of(tmp_path, text)
