"""A workflow folder's sweeps, and everything that can be made from them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ecosweep import papers
from ecosweep.build import products
from ecosweep.build.config import FOLDER, Config, sweep_files
from ecosweep.build.results import Results
from ecosweep.errors import InputError, Place
from ecosweep.notices import logger
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store.formats import cube_attributes
from ecosweep.sweep.store.publish import check_case


class Study:
    """A paper's figure or claim exists where the sweep files that it needs do."""

    def __init__(self, config: Config) -> None:
        self.config = config
        results = self.results = Results(config.results)
        _check_path(str(config.results), Place("results"))
        self.sweeps = {path.stem: _checked(path, results) for path in sweep_files()}
        say_what_was_read(self.sweeps.values())
        if not self.sweeps:
            raise Place(str(FOLDER.absolute() / "sweeps")).error(
                "there is no sweep file here. Add one, or run in the folder that has them."
            )
        for sweep in self.sweeps.values():
            _check_path(sweep.name, sweep.place)
        self.tables = {name: products.table(s, results) for name, s in self.sweeps.items()}
        self.figures = {name: products.picture(s, results) for name, s in self.sweeps.items()}

        shown, judged = {}, {}
        used: set[str] = set()
        for name in papers.NAMES:
            paper = papers.paper(name)
            for figure in paper.figures:
                if sweeps := self._all_of(figure.sweeps):
                    sweeps += self._some_of(figure.extras)
                    drawn = products.paper_figure(name, figure.number, sweeps, results)
                    shown[f"{name}_{figure.number}"] = drawn
                    used.update(sweep.name for sweep in sweeps)
            judged[name] = [s for claim in paper.claims for s in self._some_of(claim.sweeps)]
            used.update(sweep.name for sweep in judged[name])
        for name in shown.keys() & self.sweeps.keys():
            raise self.sweeps[name].place.error("a paper's figure has this name. Rename the file.")
        self.figures |= shown
        shown |= {name: self.figures[name] for name in self.sweeps if name not in used}
        self.claims = products.claims(
            [name for name, sweeps in judged.items() if sweeps],
            [sweep for sweeps in judged.values() for sweep in sweeps],
            results,
        )
        self.report = products.report(
            shown, self.claims, config.report, [*self.sweeps.values()], results
        )

    def default_targets(self) -> list[Path]:
        sweeps = self.config.chosen("sweeps", self.sweeps)
        figures = self.config.chosen("figures", self.figures)
        made = []
        if not self.config.narrowed:
            sweeps, figures, made = [*self.sweeps], [*self.figures], [self.claims, self.report]
        made += [self.figures[name] for name in dict.fromkeys(sweeps + figures)]
        firsts = [*map(self.results.cube, sweeps), *map(self.results.table, sweeps)]
        return [*firsts, *(path for each in made for path in each.paths)]

    def _all_of(self, names: Sequence[str]) -> list[Sweep]:
        """The sweeps of these names, or none if one is lacking."""
        found = self._some_of(names)
        return found if len(found) == len(names) else []

    def _some_of(self, names: Sequence[str]) -> list[Sweep]:
        return [self.sweeps[name] for name in names if name in self.sweeps]


def _check_path(text: str, place: Place) -> None:
    if found := re.search(r"[{}\n]|<[a-z]\w*>", text):
        raise place.error(f"Snakemake takes {found.group()!r} in a path for a variable. Rename it.")


def admit(source: Path | Mapping[str, Any], results: Results) -> Sweep:
    """Read and check a sweep, and say what its model found in its input files."""
    sweep = _checked(source, results)
    say_what_was_read([sweep])
    return sweep


def say_what_was_read(sweeps: Iterable[Sweep]) -> None:
    """Log what the models found in their input files, once for each file and way of reading it."""
    for summary in dict.fromkeys(text for sweep in sweeps for text in sweep.summaries):
        logger.info(summary)


def _checked(source: Path | Mapping[str, Any], results: Results) -> Sweep:
    """Read a sweep, and refuse it if the results folder cannot take it."""
    sweep = read_sweep(source, results.store())
    try:
        check_case([*sweep.names, *sweep.model.declaration.outputs], results.folder)
    except InputError as error:
        raise sweep.place.error(str(error)) from None
    cube_attributes(results.cube(sweep.name))  # One in a newer format is not ours to replace.
    return sweep
