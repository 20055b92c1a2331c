"""A model from a notebook gives in a worker what a direct call of it gives."""

import zipfile

import pytest
from support.serial import clean, compute
from support.session import QUICK, digest

from ecosweep import InputError

# Each makes B depend on A. The model then writes to A, and reads B.
ARRAYS = {
    "the same array": "A = np.zeros(3); B = A",
    "a slice": "A = np.zeros((3, 4)); B = A[1, ::2]",
    "two slices of a third": "Z = np.zeros(10); A = Z[2:6]; B = Z[::-1][2:7]",
    "a transpose": "A = np.zeros((2, 3, 4)).transpose(1, 0, 2) + 0; B = A.T[1]",
    "a window": "A = np.zeros(5); B = np.lib.stride_tricks.sliding_window_view(A, 2)",
    "a field": "A = np.zeros(5, [('n', float), ('k', int)]); B = A['k']",
    "objects": "A = np.zeros(5, object); B = A[1::2]",
    "a masked array": "A = np.zeros(3); B = np.ma.masked_array(A, [0, 1, 0])",
    "a mask": "A = np.zeros(1, bool); B = np.ma.masked_array([1.0], A)",
    "a table": "A = np.zeros((2, 2)); B = pd.DataFrame(A, copy=False)",
}
FILLING = "\ndef f(rng):\n A[:] = 5\n return np.ma.filled(np.ma.asarray(B), 7).sum()"
OTHERS = {
    "a record": "A = np.zeros(2, [('k', int)]); B = A[1]\ndef f(rng): A[:] = 5; return B['k']",
    "a table's values": "A = pd.DataFrame({'n': [0.0], 'k': [1.0]}); B = A.n.values\n"
    "def f(rng): A.loc[0, 'n'] = 5; return B.sum()",
    "a table's column": "A = pd.DataFrame({'n': [0.0], 'k': [1.0]}); B = A.n; C = B.values\n"
    "def f(rng): A.loc[0, 'n'] = 5; return B.sum() + C.sum()",
    "a buffer": "A = array.array('d', [0]); B = np.frombuffer(A)\n"
    "def f(rng): A[0] = 5; return B.sum()",
    "a set of names": "A = {'a', 'b'}; B = A\ndef f(rng): A.add('c'); return len(B)",
    "a dictionary's views": "A = {'k': 0}; B = A.values(); C = types.MappingProxyType(A)\n"
    "def f(rng): A['k'] = 5; return sum(B) + C['k']",
    "an instance's attributes": "A = types.SimpleNamespace(k=0, j=1); B = vars(A)\n"
    "def f(rng): A.k = 5; return B['k'] + A.j",
    "subclasses, in order": """
        class Species(abc.ABC):
            def rival(self): return Crow
        class Ant(Species): k = 1
        class Bee(Species): k = 2
        class Crow(Species): k = 3
        class Drone(Bee): k = 4
        def f(rng):
            kinds = Species.__subclasses__() + Bee.__subclasses__()
            return int("".join(str(kind.k) for kind in kinds))
    """,
    "a registry": """
        ALL = []
        class Species:
            count = 0
            def __init_subclass__(kind, k):
                ALL.append((kind, k))
                Species.count += 1
        class Ant(Species, k=1): pass
        class Bee(Species, k=2): pass
        def f(rng): return 10 * Species.count + sum(k for _, k in ALL)
    """,
    "the order of a class's attributes": "class P: r = 1; K = 2\n"
    "def f(rng): return next(value for name, value in vars(P).items() if name[0] != '_')",
    "an attribute of an array": "class S(np.ndarray): k = 0\nA = np.zeros(2).view(S); A.k = 3\n"
    "def f(rng): return A.k",
    "a weak set": "class P: pass\np = P(); W = weakref.WeakSet([p])\ndef f(rng): return len(W)",
    "a cached property that is out of date": "class P:\n @functools.cached_property\n"
    " def twice(self): return 2 * self.k\np = P(); p.k = 1; p.twice; p.k = 5\n"
    "def f(rng): return p.twice",
}
MODELS = {name: source + FILLING for name, source in ARRAYS.items()} | OTHERS


@pytest.mark.parametrize("name", MODELS)
def test_a_worker_gives_what_a_direct_call_does(session, name):
    main = session(MODELS[name])
    before = digest(main)
    assert clean({"model": main.f, **QUICK}).value.item() == main.f(None)
    assert digest(session(MODELS[name])) == before


@pytest.mark.parametrize("name", [*ARRAYS, "a list"])
def test_an_alias_and_a_copy_with_equal_contents_differ(session, name):
    source = ARRAYS.get(name, "A = [0]; B = A")
    copied = digest(session(f"{source}; import copy; B = copy.deepcopy(B){FILLING}"))
    assert digest(session(source + FILLING)) != copied


def test_columns_that_do_not_overlap_count_as_their_copies_do(session):
    source = "P = np.ones((3, 2)); r, K = P[:, 0]{0}, P[:, 1]{0}\ndef f(rng): return r @ K"
    assert digest(session(source.format(""))) == digest(session(source.format(".copy()")))


def test_an_edit_to_a_subclass_that_nothing_names_counts(session):
    source = OTHERS["subclasses, in order"]
    assert digest(session(source)) != digest(session(source.replace("k = 4", "k = 5")))


@pytest.mark.parametrize("kind", ["Graph", "DiGraph", "MultiDiGraph"])
def test_looking_at_a_graph_changes_nothing_and_an_edit_to_it_counts(session, kind):
    main = session(
        f"import networkx as nx\nG = nx.{kind}([(1, 2), (2, 3)]); S = G.subgraph([1, 2])\n"
        "def f(rng): return len(G.edges) + len(G.nodes) + len(G.adj) + S.degree[2]"
    )
    before = digest(main)
    expected = main.f(None)
    main.G.__networkx_cache__["anything"] = 1
    assert digest(main) == before
    assert clean({"model": main.f, **QUICK}).value.item() == expected
    main.G.add_edge(1, 3)
    assert digest(main) != before


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("B = memoryview(np.zeros(1))\ndef f(rng): return B[0]", "B is a memoryview"),
        ("import sys\ndef f(rng): return getattr(sys.modules[__name__], 'k', 0)", "sys.modules"),
    ],
)
def test_what_cannot_be_kept_the_same_is_refused(session, source, message):
    with pytest.raises(InputError, match=message):
        clean({"model": session(source).f})


def test_an_edit_in_a_zip_file_that_a_callable_imports_from_counts(session, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path / "lib.zip")
    main = session("def f(rng):\n import helpers\n return helpers.K")
    for value in (1, 20):
        with zipfile.ZipFile("lib.zip", "w") as archive:
            archive.writestr("helpers.py", f"K = {value}")
        assert compute({"model": main.f, **QUICK}, tmp_path / "results").value.item() == value
