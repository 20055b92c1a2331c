"""A measured food web, from a user's file, and the parameters that say how to read it."""

from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ecosweep.contract import ModelParameters
from ecosweep.ecology import food_webs
from ecosweep.ecology.measured import REPEATS, SELECT, Columns, Select, Sheet
from ecosweep.errors import InputError
from ecosweep.inputs.given import Given
from ecosweep.inputs.options import Consumers, Match, Options, Repeats
from ecosweep.inputs.reading import Reading, quoted
from ecosweep.inputs.web import Web, read_web

_OPPOSITE = {"rows": "columns", "columns": "rows", "first": "second", "second": "first"}
_OPTIONS = ("consumers", "columns", "select", "repeats", "match", "leave_out", "keep")


class MeasuredWeb(ModelParameters):
    """The parameters of a model that can take who eats whom from a file."""

    web: Sheet | None = Field(None, description="file of who eats whom, in place of a random web")
    consumers: Consumers | None = Field(None, description="where the file has those that eat")
    columns: Columns = Field((), description="in a long table, the titles of the pair's columns")
    select: Select = Field("", description=SELECT)
    repeats: Repeats = Field("refuse", description=REPEATS)
    match: Match = Field("names", description="how rows are matched to columns")
    leave_out: tuple[str, ...] = Field((), description="names in the file that are not species")
    keep: tuple[str, ...] = Field((), description="species that look like a sum, flow or trait")

    _web: Web | None = None

    @model_validator(mode="after")
    def _read_web(self) -> Self:
        if self.web is not None:
            options = Options(self.select, self.repeats, self.match, self.leave_out, self.keep)
            self._web = checked_web(self.web, self.consumers, self.columns, options)
            return self
        for name in _OPTIONS:
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name} has no use without web")
        return self

    def readings(self) -> list[Reading]:
        return [Reading("web", _OPTIONS, self._web.digest, self._web.summary)] if self._web else []


def checked_web(
    source: Path | Given, consumers: Consumers | None, columns: Columns, options: Options
) -> Web:
    """Return the web in a file, in which every species must have a chain down to a producer."""
    if consumers is None:
        raise ValueError(
            "web needs consumers, as no file shows which way round it is: rows or columns of a "
            "table, first or second of a list of pairs or of a graph's edges"
        )
    listed = consumers in ("first", "second")
    if columns and (not listed or len(columns) not in (2, 3)):
        raise ValueError(
            "columns takes the two titles of a pair, and perhaps that of its number. "
            "consumers is then first or second of these"
        )
    if not listed and (options.select or options.repeats != "refuse"):
        name = "select" if options.select else "repeats"
        raise ValueError(f"{name} is for a list of pairs, whose consumers are first or second")
    if listed and options.match == "position":
        raise ValueError("match can be position only for a table of species by species")
    web = read_web(source, consumers, tuple(columns), options)
    if not food_webs.fed(web.eats).all():
        raise _closed_loop(web, consumers)
    return web


def _closed_loop(web: Web, consumers: Consumers) -> InputError:
    """Name the species that eat only each other. Every web with an unfed species has some."""
    from scipy.sparse.csgraph import connected_components

    _, group = connected_components(web.eats, connection="strong")
    eats_outside = (web.eats & (group[:, None] != group)).any(axis=1)
    unfed = ~food_webs.fed(web.eats)
    closed = np.setdiff1d(group[unfed], group[eats_outside])
    loops = [[web.names[at] for at in np.flatnonzero(group == each)] for each in closed]
    loop = max(loops, key=len)

    if len(loop) > 1:
        cause = f"{quoted(loop, 10)} eat only each other: a closed loop that no producer feeds."
    else:
        cause = f'"{loop[0]}" eats only itself: a closed loop that no producer feeds.'
    if len(loops) > 1:
        cause += f" There are {len(loops):,} such loops."
    if unfed.sum() > len(loop):
        cause += f" In all, {unfed.sum():,} of the {len(unfed):,} species have no trophic level."
    way_out = "Add the food that is missing, or name the species without one under `leave_out`."
    # A cannibal that nothing else eats looks just so if the web is read upside down.
    if len(loop) == 1 and not web.direction_is_titled and food_webs.fed(web.eats.T).all():
        way_out += (
            " If it is a top predator, the web is the wrong way round: set "
            f'"consumers: {_OPPOSITE[consumers]}".'
        )
    return web.place.error(f'with "consumers: {consumers}", {cause} {way_out}')
