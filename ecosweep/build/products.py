"""What is made from cubes: tables, figures, the claims and the report."""

from __future__ import annotations

import contextlib
import functools
import importlib
import textwrap
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecosweep import disk, papers
from ecosweep.analysis.choices import as_names
from ecosweep.build.results import Results
from ecosweep.errors import InputError
from ecosweep.fingerprint.reach import PACKAGE, fingerprint
from ecosweep.notices import logger, taking_long
from ecosweep.papers.contract import Cubes, NotSwept, lacking_explained
from ecosweep.sweep.cluster.workers import Workers
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.formats import cube_attributes
from ecosweep.sweep.store.values import digest, file_digest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ecosweep.analysis.cautions import Caution

SMALL_CUBE = 32_000_000
"""Bytes below which a cube is read whole, as Zarr takes milliseconds over each selection."""
IN_DRIVER = threading.Lock()
"""A driver's threads take turns at heavy work. That bounds its memory, and keeps two from first
importing one package by different modules, which can leave one with the package half made."""

Writer = Callable[[Cubes, list[Path]], Sequence["Caution"] | None]
"""Writes a product's files, and may return warnings about them."""


@dataclass(frozen=True)
class Product:
    """Files that one call writes. It holds no cells, and so is light enough to send to a worker."""

    paths: tuple[Path, ...]
    cubes: Mapping[str, str]
    """The digest of each cube that it reads."""
    write: Writer
    modules: Sequence[str]
    """Those of ecosweep that it is made by."""
    settings: object = None
    parts: Sequence[Product] = ()
    """Other products, of which it reads the first file."""
    files: Sequence[Path] = ()
    """What else it reads, which a user's rule may make."""

    @property
    def reads(self) -> list[Path]:
        return [part.paths[0] for part in self.parts]

    @functools.cached_property
    def made_from(self) -> str:
        """Only on demand, as it takes the parsing of much code."""
        code = [_code(module) for module in self.modules]
        return digest(self.cubes, code, self.settings, *(part.made_from for part in self.parts))

    def is_current(self, results: Results) -> bool:
        editions = (cube_attributes(results.cube(name)).get("edition") for name in self.cubes)
        made_from = self._with(editions)
        return all(results.is_current(path, made_from) for path in self.paths)

    def make_on(self, workers: Workers, results: Results) -> None:
        """On a worker if there are some on this machine already, and otherwise here."""
        if workers.running_here:
            workers.run(self.paths[0].name, self.make, results)
        else:
            with IN_DRIVER:
                self.make(results)

    def make(self, results: Results) -> None:
        from ecosweep.sweep.store.cube import open_cube

        small = min(SMALL_CUBE, 10 * SMALL_CUBE // max(len(self.cubes), 1))
        cubes = {n: open_cube(results.cube(n), known, small) for n, known in self.cubes.items()}
        self.make_from(cubes, results)

    def make_from(self, cubes: Cubes, results: Results) -> None:
        made_from = self._with(cube.attrs.get("edition") for cube in cubes.values())

        def write() -> None:
            cautions: list[Caution] = []
            with contextlib.ExitStack() as stack:
                making = (results.making(path, made_from, cautions) for path in self.paths)
                cautions += self.write(cubes, [*map(stack.enter_context, making)]) or []

        with taking_long(f"writing {self.paths[0]}"):
            disk.patiently(write, self.paths[0])

    def _with(self, editions: Iterable[str | None]) -> str:
        contents = (file_digest(file) if file.is_file() else "absent" for file in self.files)
        return "-".join([self.made_from, *filter(None, editions), *contents])


def table(sweep: Sweep, results: Results) -> Product:
    """With it go any indices and thresholds, so that earlier workflow folders need no new rule."""
    paths = [results.table(sweep.name), *(results.answer(k, sweep.name) for k in sweep.answers)]
    code = [f"analysis/{kind}" for kind in ("table", *sweep.answers)]
    return _product(paths, [sweep], functools.partial(_write_table, sweep.answers), code)


def table_warnings(sweep: Sweep, results: Results) -> list[str]:
    """Return the warnings about a sweep's tables, if those are current.

    If the sweep names the outputs that it is about, the others are only marked in the table.
    """
    cautions = results.receipt(results.table(sweep.name)).get("cautions")
    if not cautions or not table(sweep, results).is_current(results):
        return []
    if "y" not in sweep.plot:
        return [text for _, text in cautions]
    named = set(as_names(sweep.plot["y"])) - set(as_names(sweep.plot.get("geometric", [])))
    named |= {*sweep.precision, *sweep.sensitivity.get("outputs", [])}
    if sweep.threshold:
        named.add(sweep.threshold.of)
    return [text for output, text in cautions if output in named]


def picture(sweep: Sweep, results: Results) -> Product:
    write = functools.partial(_write_picture, sweep.plot, str(sweep.place))
    code = [f"analysis/{kind}" for kind in ("picture", "style", *sweep.answers)]
    return _product(results.figure(sweep.name), [sweep], write, code, sorted(sweep.plot.items()))


def paper_figure(paper: str, number: str, sweeps: Sequence[Sweep], results: Results) -> Product:
    write = functools.partial(_write_figure, paper, number)
    code = [f"papers/{paper}/figures", "analysis/style"]
    return _product(results.figure(f"{paper}_{number}"), sweeps, write, code)


def claims(names: Sequence[str], sweeps: Sequence[Sweep], results: Results) -> Product:
    code = ["build/claims", *(f"papers/{name}/claims" for name in names)]
    return _product([results.claims], sweeps, functools.partial(_write_claims, names), code)


def report(
    figures: Mapping[str, Product],
    verdicts: Product,
    own: Mapping[Path, str],
    sweeps: Sequence[Sweep],
    results: Results,
) -> Product:
    images = {name: figure.paths[0] for name, figure in figures.items()}
    write = functools.partial(_write_report, images, own)
    template = (PACKAGE / "build" / "report.html.jinja").read_text(encoding="utf-8")
    code = ["build/report", *(f"papers/{name}/__init__" for name in papers.NAMES)]
    settings, parts = [template, [*map(str, own.items())]], [*figures.values(), verdicts]
    return replace(_product([results.report], sweeps, write, code, settings, parts), files=[*own])


def _product(
    paths: Sequence[Path],
    sweeps: Sequence[Sweep],
    write: Writer,
    modules: Sequence[str],
    settings: object = None,
    parts: Sequence[Product] = (),
) -> Product:
    cubes = {sweep.name: sweep.cube_digest for sweep in sweeps}
    return Product(tuple(paths), cubes, write, modules, settings, parts)


@functools.cache
def _code(module: str) -> str:
    return fingerprint(PACKAGE / f"{module}.py")


# Each writer imports what it needs, since planning needs none of it.


def _write_table(answers: Sequence[str], cubes: Cubes, paths: list[Path]) -> list[Caution]:
    (cube,) = cubes.values()
    cautions: list[Caution] = []
    for kind, path in zip(["table", *answers], paths, strict=True):
        module = importlib.import_module(f"ecosweep.analysis.{kind}")
        cautions += module.write_table(cube, path) or []
    return cautions


def _write_picture(plot: Mapping[str, Any], source: str, cubes: Cubes, paths: list[Path]) -> None:
    from ecosweep.analysis.picture import draw_picture
    from ecosweep.analysis.style import render

    (cube,) = cubes.values()
    try:
        if "sensitivity" in cube.attrs and not plot:
            from ecosweep.analysis.sensitivity import draw_indices

            render(lambda figure: draw_indices(figure, cube), paths)
        else:
            render(lambda figure: draw_picture(figure, cube, plot), paths)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _write_figure(paper: str, number: str, cubes: Cubes, paths: list[Path]) -> None:
    from ecosweep.analysis.style import PAGE, plain, render

    (wanted,) = (figure for figure in papers.paper(paper).figures if figure.number == number)

    def draw(figure: Figure) -> None:
        try:
            with lacking_explained():
                wanted.draw(figure, cubes)
        except NotSwept as error:
            # An edit to one sweep should not keep the report, and all else, from being made.
            note = f"{paper}_{number} is not drawn from {', '.join(cubes)} as edited: {error}."
            logger.warning(note)
            figure.clear()
            figure.set_size_inches(PAGE, 1)
            figure.add_subplot().set_axis_off()
            figure.suptitle("\n".join(map(plain, textwrap.wrap(note, 90))))

    render(draw, paths)


def _write_claims(names: Sequence[str], cubes: Cubes, paths: list[Path]) -> None:
    from ecosweep.build.claims import write_claims

    write_claims(names, cubes, *paths)


def _write_report(
    images: Mapping[str, Path], own: Mapping[Path, str], cubes: Cubes, paths: list[Path]
) -> None:
    from ecosweep.build.report import write_report

    write_report(images, own, cubes, *paths)
