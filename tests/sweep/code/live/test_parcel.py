"""Callables as a session would hold them: each source is run as a `__main__` of its own."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support.serial import clean, compute
from support.session import HEADER, QUICK, digest

from ecosweep import EcosweepError, InputError

# Each gives K when K stands for a number, by a route of its own.
ROUTES = {
    "constant": "def f(rng): return K",
    "helper": "def g(): return K\ndef f(rng): return g()",
    "default": "def g(k=K): return k\ndef f(rng): return g()",
    "nested": "k = K\ndef f(rng): return sum(k for _ in [0]) + (lambda: 0)()",
    "lambda": "k = K\nf = lambda rng: k",
    "closure": "def make(k):\n def f(rng): return k\n return f\nf = make(K)",
    "recursive closure": "def make(k):\n def g(n): return g(n - 1) if n else k\n"
    " return lambda rng: g(3)\nf = make(K)",
    "partial": "def g(k, rng): return k\nf = functools.partial(g, K)",
    "partial by name": "def g(rng, k): return k\nf = functools.partial(g, k=K)",
    "instance": "class M:\n def __init__(self, k): self.k = k\n"
    " def __call__(self, rng): return self.k\nf = M(K)",
    "method of a base": "class A:\n k = K\n def g(self): return self.k\n"
    "class B(A):\n def run(self, rng): return super().g()\nf = B().run",
    "property and slots": "class P:\n __slots__ = ()\n @property\n def k(self): return K\n"
    "p = P()\ndef f(rng): return p.k",
    "dataclass": "@dataclasses.dataclass(frozen=True)\nclass P:\n k: float = K\n"
    " more: list = dataclasses.field(default_factory=list)\n"
    "def f(rng): return dataclasses.replace(P(), more=[1]).k",
    "named tuple": "class P(typing.NamedTuple):\n k: float\np = P(K)\ndef f(rng): return p.k",
    "pydantic": "class P(pydantic.BaseModel):\n k: float = 0\n @pydantic.field_validator('k')\n"
    " def g(cls, k): return K\ndef f(rng): return P(k=1).k",
    "enumeration": "class E(enum.Enum):\n A = K\ndef f(rng): return E.A.value",
    "attribute of a function": "def g(): pass\ng.k = K\ndef f(rng): return g.k",
    "middle of an array": "a = np.zeros(10**5); a[5000] = K\ndef f(rng): return a.sum()",
    "table": "t = pd.DataFrame({'s': ['x', 'y'], 'k': [0, K]})\ndef f(rng): return t.k.sum()",
    "set and dictionary": "d = {'k': K}; s = {'k', 'j', 'i'}\n"
    "def f(rng): return sum(d.get(name, 0) for name in s)",
    "distribution": "d = scipy.stats.uniform(K, 1e-12)\ndef f(rng): return d.rvs(random_state=rng)",
    "cache": "@functools.cache\ndef g(n): return g(n - 1) if n else K\ndef f(rng): return g(2)",
    "cache's attribute": "@functools.cache\ndef g(): return g.k\ng.k = K\ndef f(rng): return g()",
    "cached property": "class P:\n @functools.cached_property\n def k(self): return K\n"
    "def f(rng): return P().k",
    "single dispatch": "@functools.singledispatch\ndef g(x): return g(1)\n@g.register\n"
    "def _(x: int): return K\ndef f(rng): return g('')",
    "dispatching method": "class P:\n @functools.singledispatchmethod\n def g(self, x): return 0\n"
    " @g.register\n def _(self, x: int): return K\ndef f(rng): return P().g(1)",
    "partial method": "class P:\n def g(self, k): return k\n h = functools.partialmethod(g, K)\n"
    "def f(rng): return P().h()",
    "decorator": "def twice(g):\n @functools.wraps(g)\n def h(*a): return 2 * g(*a)\n return h\n"
    "@twice\ndef f(rng): return K / 2",
    "library's wrapper": "g = np.vectorize(lambda x: x * K)\ndef f(rng): return g([1])[0]",
    "made by exec": "space = {'k': K}; exec('def g(): return k', space); g = space['g']\n"
    "def f(rng): return g()",
    "numba": "import numba\nk = K\n@numba.njit\ndef g(): return k\ndef f(rng): return g()",
    "pool": "def g(x): return x * K\ndef f(rng):\n"
    " with multiprocessing.Pool(1) as pool: return pool.map(g, [1])[0]",
    "block form": "from ecosweep.models.contract import Model, ModelParameters, Output\n"
    "class P(ModelParameters):\n k: float = K\n"
    "f = Model(name='m', summary='', parameters=P, outputs={'value': Output('v')},"
    " simulate=lambda p, streams: {'value': np.full(len(streams), p.k)})",
}


@pytest.mark.parametrize("route", ROUTES)
def test_whatever_a_callable_reaches_is_sent_and_counts(session, route):
    one, other = (digest(session(ROUTES[route].replace("K", k))) for k in ("2.0", "3.0"))
    main = session("# A remark.\nunused = 1\n" + ROUTES[route].replace("K", "2.0"))
    assert one == digest(main) != other
    assert clean({"model": main.f, **QUICK}).value.item() == pytest.approx(2)
    if route not in ("block form", "partial by name", "pool"):
        main.f(np.random.default_rng())
    assert digest(main) == one


def test_a_fingerprint_is_the_same_in_a_new_python_with_another_hash_seed(session):
    sources = [source.replace("K", "2.0") for source in ROUTES.values()]
    script = (
        "import sys, types; from ecosweep.sweep.code.live.parcel import pack\n"
        f"for source in {sources!r}:\n"
        "    main = sys.modules['__main__'] = types.ModuleType('__main__')\n"
        f"    exec(compile({HEADER!r} + source, '<input>', 'exec'), vars(main))\n"
        "    print(pack(main.f, 'f', None)[0].digest)"
    )
    there = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    here = [digest(session(source)) for source in sources]
    assert dict(zip(ROUTES, there, strict=True)) == dict(zip(ROUTES, here, strict=True))


def test_a_docstring_and_layout_do_not_count(session):
    plain = digest(session("def f(rng, r=1):\n try: return max(r, 2)\n except OSError: pass"))
    spread = session(
        """
        def f(rng, r=1):
            '''Words.'''
            try:
                # More words.
                return max(
                    r,
                    2,
                )
            except OSError:
                pass
        """
    )
    assert plain == digest(spread)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import sqlite3; db = sqlite3.connect(':memory:')", "f → g → db is a sqlite3.Connection"),
        ("db = {'rows': (i for i in [1])}", "f → g → db → rows is a generator"),
        ("import sys; db = sys.__stdin__", "db is an open file"),
        ("db = lambda: globals()['k']", "db is a function that calls globals"),
    ],
)
def test_what_cannot_be_fingerprinted_is_refused_by_name(session, source, message):
    main = session(f"{source}\ndef g(): return db\ndef f(rng): return g()")
    with pytest.raises(InputError, match=message):
        clean({"model": main.f})


@pytest.mark.parametrize(
    "source",
    [
        "seen = []\ndef f(rng): seen.append(1); return len(seen)",
        "own = np.random.default_rng(1)\ndef f(rng): return own.random()",
        "from numpy.random import normal\ndef f(rng): return normal()",
        "d = scipy.stats.norm()\ndef f(rng): return d.rvs()",
    ],
)
def test_a_callable_that_keeps_state_is_refused(session, source):
    with pytest.raises(InputError, match="gives other values when it is repeated"):
        clean({"model": session(source).f, "replicates": 5, **QUICK})


def test_a_local_module_counts_as_it_is_in_memory_and_by_what_is_used(session, tmp_path):
    file = tmp_path / "helpers.py"
    file.write_text("import threading\nLOCK = threading.Lock()\nK = 1\ndef g(): return K + 10")
    main = session("import helpers\ndef f(rng, k=2):\n helpers.K = k\n return helpers.g()")

    def run():
        cube = compute({"model": main.f, **QUICK}, tmp_path / "results")
        return cube.value.item(), cube.encoding["computed"]

    assert run() == (12, 1)
    file.write_text("K = 1\ndef g(): return K + 20")
    main.helpers.unused = 5
    assert run() == (12, 0)
    session("import importlib; importlib.reload(helpers)", main)
    assert run() == (22, 1)


def test_files_and_modules_that_a_callable_reads_as_it_runs_count(session, tmp_path):
    main = session("def f(rng):\n import helpers\n return helpers.K + np.loadtxt('k.txt')")
    for module, data, expected, computed in (
        (1, 10, 11, 1),
        (1, 10, 11, 0),
        (2, 10, 12, 1),
        (2, 20, 22, 1),
    ):
        (tmp_path / "helpers.py").write_text(f"K = {module}")
        (tmp_path / "k.txt").write_text(str(data))
        cube = compute({"model": main.f, **QUICK}, tmp_path / "results")
        assert (cube.value.item(), cube.encoding["computed"]) == (expected, computed)


def test_a_variable_that_a_callable_reads_is_watched(session, tmp_path, monkeypatch):
    main = session("import os\ndef f(rng): return int(os.environ['LEVEL'])")
    for level in (1, 2):
        monkeypatch.setenv("LEVEL", str(level))
        assert compute({"model": main.f, **QUICK}, tmp_path / "results").value.item() == level


def test_a_callable_draws_what_the_same_function_in_a_file_does(session, tmp_path):
    source = "def f(rng, r: float = 1, v: np.ndarray = (1, 2)): return r * rng.normal(v)"
    (tmp_path / "m.py").write_text(f"import numpy as np\n{source}")
    sweep = {
        "axes": {"r": np.linspace(1, 2, 3)},
        "fixed": {"v": np.ones(2)},
        "replicates": 3,
        **QUICK,
    }
    live, filed = (clean({"model": model, **sweep}) for model in (session(source).f, "m.py:f"))
    np.testing.assert_array_equal(live.value, filed.value)


def test_objects_as_parameters_arrive_as_they_are_and_count_by_content(session, tmp_path):
    main = session(
        """
        def f(rng, response, table: pd.DataFrame, A):
            table["k"] += 1
            return response(table.k.sum() + A.trace())
        def half(x): return x / 2
        """
    )
    table = pd.DataFrame({"k": [1, 2]})
    sweep = {"model": main.f, "axes": {"response": [np.sqrt, main.half]}, "replicates": 2, **QUICK}

    def run(A):
        return compute(sweep | {"fixed": {"table": table.copy(), "A": A}}, tmp_path / "results")

    cube = run(2 * np.eye(2))
    assert cube.value.values.tolist() == [[3, 3], [4.5, 4.5]]
    assert [label.split()[0] for label in cube.response.values] == ["sqrt", "half"]
    assert [run(k * np.eye(2)).encoding["computed"] for k in (2, 3)] == [0, 4]


def test_a_failure_in_a_callable_names_its_cell(session):
    with pytest.raises(EcosweepError, match=r"(?s)f at r=0, replicate 0 failed.*ZeroDivisionError"):
        clean({"model": session("def f(rng, r): return 1 / r").f, "fixed": {"r": 0}})


@pytest.mark.parametrize(
    ("use", "warns"),
    [
        ("list(s)[0]", True),
        ("[a * b for a, b in zip(np.arange(3), s)]", True),
        ("{b: a for a, b in enumerate(s)}", True),
        ("next(iter(s))", True),
        ("rng.choice(list(s))", True),
        ("3 in s", False),
        ("np.isin(3, list(s))", False),
        ("np.ones(50)[list(s)].sum()", False),
        ("sum(a for a in s)", False),
        ("zip(sorted(s), range(len(s)))", False),
        ("enumerate([a in s for a in range(5)])", False),
    ],
)
def test_a_use_of_the_order_of_a_set_draws_a_warning(session, said, use, warns):
    digest(session(f"s = {{3, 17, 40}}\ndef f(rng): return {use}"))
    assert ["Use sorted(s)" in line for line in said] == [True] * warns
