"""Writes a food web in each shape that is accepted, without any of ecosweep's code."""

import csv
import io

import networkx as nx
import numpy as np
import openpyxl


def links(web):
    """Return the (consumer, resource) pairs of a web that was read."""
    return {(web.names[i], web.names[j]) for i, j in np.argwhere(web.eats)}


def as_table(names, weights, rng, square):
    """Consumers in the columns. Unless it is square, a side lists only those that need it."""
    eaters = [n for n in names if square or any(eater == n for eater, _ in weights)]
    eaten = [n for n in names if square or any(food == n for _, food in weights)]
    rng.shuffle(eaters)
    none = rng.choice([0, 0, "", "NA"])
    respell = rng.choice([str, str, str.upper, "{} (n=12)".format, lambda n: n.replace(" ", ".")])
    titles = list(eaters)
    rows = [[food, *(weights.get((eater, food), none) for eater in eaters)] for food in eaten]
    if rng.random() < 0.3:
        rows.append(["Total", *(sum(w for (e, _), w in weights.items() if e == n) for n in eaters)])
    if rng.random() < 0.3:
        titles.append("Biomass (g)")
        rows = [[*row, rng.randint(2, 99)] for row in rows]
    rows = [[rng.choice(["", "species"]), *titles], *rows]
    consumers = rng.choice(["rows", "columns"])
    if consumers == "rows":
        rows = [list(row) for row in zip(*rows, strict=True)]
    if none != "":  # A species whose row is blank would be named by its column.
        rows[0] = [respell(n) if n in eaters and n in eaten else n for n in rows[0]]
    return rows, {"consumers": consumers}


def as_pairs(names, weights, rng):
    width = rng.choice([2, 3])
    rows = [["predator", "prey", "share"], *([*pair, w] for pair, w in weights.items())]
    if rng.random() < 0.5:
        return [row[:width] for row in rows], {"consumers": "first"}
    return [[b, a, w][:width] for a, b, w in rows], {"consumers": "second"}


def each_predator_once(names, weights, rng):
    rows, above = [["predator", "prey"]], None
    for eater, food in sorted(weights):
        rows.append(["" if eater == above else eater, food])
        above = eater
    return rows, {"consumers": "first"}


def as_long_table(names, weights, rng):
    rows = [[2019, food, eater, w * k] for (eater, food), w in weights.items() for k in (1, 2)]
    rows += [[2020, rng.choice(names), "stray cat", 1]]
    rng.shuffle(rows)
    how = {"columns": ["eater", "food", "n"], "select": {"year": 2019}, "repeats": "mean"}
    return [["year", "food", "eater", "n"], *rows], {"consumers": "first", **how}


def as_text(rows, rng):
    delimiter, quoting = rng.choice(",;\t"), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    end = rng.choice(["\n", "\r\n", "\r"])
    csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(rows)
    written = rng.choice(["{}", "{}", "Table 1. A pond\r\n\r\n{}", "```\r\n{}```\r\n"])
    written = written.format(text.getvalue()).replace("\r\n", end)
    return written.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def as_markdown(rows, rng):
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines).encode()


def as_workbook(rows, rng):
    """A predator that is named once has its cells merged, in half of the workbooks."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    if rows[0] == ["predator", "prey"] and rng.random() < 0.5:
        starts = [number for number, row in enumerate(rows, start=1) if row[0]]
        for start, stop in zip(starts, [*starts[1:], len(rows) + 1], strict=True):
            book.active.merge_cells(f"A{start}:A{stop - 1}")
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def as_graph(names, weights, rng, generate):
    graph = rng.choice([nx.DiGraph, nx.MultiDiGraph])()
    graph.add_nodes_from(names)
    graph.add_weighted_edges_from((*pair, w) for pair, w in weights.items())
    consumers = rng.choice(["first", "second"])
    lines = generate(graph if consumers == "first" else graph.reverse())
    return "\n".join(lines).encode(), {"consumers": consumers}
