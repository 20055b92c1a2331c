"""Random webs, written in every accepted shape, are read back as they were."""

import contextlib
import functools
import random

import networkx as nx
import pytest
from support import webs

from ecosweep.ecology.files import read_web
from ecosweep.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::ecosweep.errors.InputWarning")

NAMES = ["kelp", "Poa annua", "sp 1", "sp 2", "E. coli", "Épinoche", "16S-b", "Ross's gull", "NO"]
NAMES += ["Cricotopus I", "Cricotopus II", "detritus", "Gadus morhua L., 1758", "N"]
SHAPES = {
    "matrix": functools.partial(webs.as_table, square=True),
    "diets": functools.partial(webs.as_table, square=False),
    "pairs": webs.as_pairs,
    "each predator once": webs.each_predator_once,
    "long table": webs.as_long_table,
}
FILES = {
    "text": (webs.as_text, 60),
    "markdown": (webs.as_markdown, 15),
    "xlsx": (webs.as_workbook, 8),
}
GRAPHS = {"GML": nx.generate_gml, "GraphML": nx.generate_graphml, "Pajek": nx.generate_pajek}


def some_web(rng):
    """Each species after the first eats an earlier one, and perhaps any other, or itself."""
    names = rng.sample(NAMES, rng.randint(3, 9))
    pairs = [(name, rng.choice(names[:at])) for at, name in enumerate(names) if at]
    pairs += [(rng.choice(names[1:]), rng.choice(names)) for _ in range(rng.randint(0, 6))]
    weighted = rng.random() < 0.5
    weights = {pair: rng.randint(1, 999) / 100 if weighted else 1 for pair in pairs}
    return rng.sample(names, len(names)), weights


def assert_read_back(save, names, weights, data, how):
    web = read_web(save(data), **how)
    assert (set(web.names), webs.links(web)) == (set(names), set(weights)), data
    plain = "".join(f"{eater}\t{food}\n" for eater, food in [("predator", "prey"), *weights])
    assert web.digest == read_web(save(plain), "first").digest


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_web_in_any_table_is_read_back(save, shape, file):
    write, count = FILES[file]
    for seed in range(count):
        names, weights = some_web(rng := random.Random(f"{shape} {file} {seed}"))
        rows, how = SHAPES[shape](names, weights, rng)
        assert_read_back(save, names, weights, write(rows, rng), how)


@pytest.mark.parametrize("format", GRAPHS)
def test_a_web_in_any_graph_file_is_read_back(save, format):
    for seed in range(30):
        names, weights = some_web(rng := random.Random(seed))
        assert_read_back(save, names, weights, *webs.as_graph(names, weights, rng, GRAPHS[format]))


def test_no_damage_to_a_web_ends_in_a_traceback(save):
    pieces = [*',,,;\t \n\n\n"#.-01x|*[]<', "NA", "```", "|--|\n", "Total", "#REF!"]
    read_well = 0
    for seed in range(800):
        names, weights = some_web(rng := random.Random(seed))
        if seed % 4:
            rows, how = rng.choice([*SHAPES.values()])(names, weights, rng)
            data = rng.choice([webs.as_text, webs.as_markdown])(rows, rng)
        else:
            data, how = webs.as_graph(names, weights, rng, rng.choice([*GRAPHS.values()]))
        data = bytearray(data[: rng.choice([20, None, None])])
        for _ in range(rng.randint(1, 4)):
            at = rng.randint(0, len(data))
            data[at : at + rng.choice([0, 1, 9])] = rng.choice(pieces).encode()
        with contextlib.suppress(InputError):
            read_web(save(bytes(data)), **how)
            read_well += 1
    assert read_well
