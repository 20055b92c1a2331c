"""Replicates take turns so that their solves share lanes, and no value shows it."""

import numpy as np
import pytest
import xarray as xr

from ecosweep import EcosweepError
from ecosweep.fingerprint.reach import reach
from ecosweep.solvers.running import kernels
from ecosweep.sweep.code.calling.simulation import Simulation, Span
from ecosweep.sweep.spec.sweep_file import read_sweep

LOGISTIC = """
from ecosweep import odeint, solve_ivp
def grow(r, x, end=2.0):
    return solve_ivp(lambda t, x: r * x * (1 - x), (0, end), [x], rtol=1e-10, atol=1e-12).y[0, -1]
"""
HEAD = "def f(rng, r: float = 1.0):\n    "
RATES = np.linspace(0.5, 2, 40).round(3).tolist()


def logistic(r, x, t=2.0):
    return 1 / (1 + (1 / x - 1) * np.exp(-r * t))


@pytest.fixture
def sweep(project):
    def write(source, **keys):
        project.model(LOGISTIC + source)
        project.sweep(**{"axes": {"r": RATES}, "replicates": 1} | keys)

    return write


def test_cells_of_one_replicate_share_lanes_and_each_is_as_it_is_alone(project, sweep, monkeypatch):
    sweep("""
def f(rng, r: float = 1.0):
    x = rng.uniform(0.1, 0.5)
    for _ in range(rng.integers(1, 4)):
        x = grow(r, x) * rng.uniform(0.2, 0.9)
    return x
""")
    planned, sizes, real = read_sweep(project.folder / "sweep.yaml"), [], kernels.complete
    monkeypatch.setattr(kernels, "complete", lambda jobs: sizes.append(len(jobs)) or real(jobs))
    cells = [planned.cell([r], 0) for r in RATES]
    spans = [Span(row, cell.values, cell.stream, range(1)) for row, cell in enumerate(cells)]

    def values(spans):
        with planned.model.active():
            return [
                piece.arrays["value"].item()
                for piece in Simulation(planned.model).run(spans).pieces
            ]

    together = values(spans)
    assert max(sizes) >= 16
    sizes.clear()
    assert values([span._replace(singly=True) for span in spans]) == together
    assert max(sizes) == 1
    assert project.run().value.values.ravel().tolist() == together


SHARING = {
    "a global": ("", "global R; R = r", "R"),
    "a dictionary": ("P = {'model': {'r': 1}}", "P['model']['r'] = r", "P['model']['r']"),
    "a large array": ("A = np.zeros(100_000)", "A[-1] = r", "A[-1]"),
    "a cached dictionary": (
        "import functools\n@functools.cache\ndef load(): return {}",
        "load()['r'] = r",
        "load()['r']",
    ),
    "a module imported late": ("", "import helper; helper.r = r", "helper.r"),
    "a keyword's default": ("def box(*, b=[0]): return b", "box()[0] = r", "box()[0]"),
    "only in some replicates": (
        "A = np.zeros(10_000)",
        "A[-1] = odd = r in (0.731, 1.385)",
        "r + A[-1] - odd",
    ),
    "a class": ("class P: r = 0", "P.r = r", "P.r"),
    "an instance": ("class P: __slots__ = ['r']\np = P()", "p.r = r", "p.r"),
    "a default": ("def box(b=[0]): return b", "box()[0] = r", "box()[0]"),
    "a helper's global": ("import helper", "helper.r = r", "helper.r"),
    "a variable of the environment": ("", "os.environ['R'] = str(r)", "float(os.environ['R'])"),
    "a table": ("import pandas\nT = pandas.Series({'r': 0.0})", "T['r'] = r", "T['r']"),
    "a file": (
        "",
        "Path(f'{os.getpid()}.txt').write_text(str(r))",
        "float(Path(f'{os.getpid()}.txt').read_text())",
    ),
    "NumPy's generator": (
        "",
        "s = rng.integers(9**9); np.random.seed(s); u = np.random.RandomState(s)",
        "r + np.random.rand() - u.rand()",
    ),
    "a lock": (
        "import threading\nL = threading.Lock()",
        "assert L.acquire(False)",
        "(L.release() or r)",
    ),
}


@pytest.mark.parametrize("way", SHARING)
def test_a_model_that_sets_shared_state_before_it_solves_gets_its_own_back(project, sweep, way):
    setup, put, get = SHARING[way]
    project.write("helper.py", "r = 0")
    sweep(f"{setup}\n{HEAD}{put}\n    x = grow(r, 0.1)\n    return grow({get}, x)")
    np.testing.assert_allclose(
        project.run().value.values.ravel(), logistic(np.array(RATES), 0.1, 4), rtol=1e-8
    )


FAULTY = """
def f(rng, r: float = 1.0):
    x = grow(r, 0.1)
    if r == 1.0: raise ValueError("no good")
    if r == 1.5: os.abort()
    while r == 2.0: grow(r, x)
    return grow(r, x)
"""


def test_one_that_raises_aborts_or_hangs_costs_only_itself(project, sweep):
    sweep(FAULTY, on_error="record", timeout=0.7)
    cube, rates = project.run(), np.array(RATES)
    expected = np.where(np.isin(rates, [1, 1.5, 2]), np.nan, logistic(rates, 0.1, 4))
    np.testing.assert_allclose(cube.value.values.ravel(), expected, rtol=1e-8)
    assert len({cube.status.sel(r=r).item() for r in (0.5, 1, 1.5, 2)}) == 4


def test_an_error_names_its_own_cell(project, sweep):
    sweep(FAULTY)
    with pytest.raises(EcosweepError, match=r"(?s)r=1(\.0)?, replicate 0 failed.*no good"):
        project.run()


def test_replay_has_the_cubes_value_and_the_path_of_each_solve(project, sweep):
    sweep(f"{HEAD}return odeint(lambda x, t: -x, grow(r, 0.1), [0, 1])[-1, 0]")
    cube = project.run()
    printed = project.command("replay", "--at", "r=2", "--replicate", 0)
    assert repr(cube.value.sel(r=2).item()) in printed
    with xr.open_dataset(next(project.folder.rglob("*.nc"))) as data:
        t = data.time.values
        expected = np.where(t <= 2, logistic(2, 0.1, t), logistic(2, 0.1) * np.exp(2 - t))
        assert len(t) > 50
        np.testing.assert_allclose(data.solver_path[:, 0], expected, rtol=1e-6)


def test_a_sweep_gives_one_notice_of_what_is_not_compiled(project, sweep, said):
    sweep(
        f"{HEAD}return odeint(lambda x, t: -r * np.sort(x), [1.0], [0, 1])[-1, 0]",
        resources={},
    )
    project.command("run", "--cores", 2)
    assert "".join(said).count("model.py:10: this function runs in SciPy") == 1


@pytest.mark.parametrize(
    "source", ["from ecosweep import odeint\nf = odeint", "import ecosweep as es\nf = es.solve_ivp"]
)
def test_a_models_fingerprint_covers_the_solver(tmp_path, source):
    (tmp_path / "m.py").write_text(source)
    found = reach(tmp_path / "m.py", "f", [])
    assert {"adaptive.py", "functions.py", "runge_kutta.py"} <= {
        f.name for f in found.modules if found.numbers[f]
    }
