"""A checked sweep, and the cells that it asks for."""

import itertools
import math
from collections import ChainMap, Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ByteSize, ConfigDict, Field, ValidationError

from ecosweep import limits
from ecosweep.errors import Place
from ecosweep.inputs.fields import explain
from ecosweep.inputs.reading import Reading, ReadsFiles
from ecosweep.sweep.code.loading import LoadedModel
from ecosweep.sweep.spec.derived import Derived
from ecosweep.sweep.spec.questions import Threshold
from ecosweep.sweep.store.failures import Policy
from ecosweep.sweep.store.values import Identities, describe, digest, leaves, plain

Values = Mapping[str, Any]
_MANY_SPECIES = limits.SPECIES.default


class Resources(BaseModel):
    """Hints that size chunks and batch jobs. They change no value."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    time: float | None = Field(None, gt=0, description="seconds per replicate")
    memory: ByteSize | None = Field(None, description="what one worker needs, such as 4GB")


class Cell(NamedTuple):
    """One parameter set of one model."""

    key: str
    """Stands for all that its values depend on, and is what the store knows it by."""
    stream: str
    """Keys its random draws: blind to the code, and to parameters paired or at their default."""
    values: tuple[Any, ...]
    """In the order of the model's declaration, and of no type that a user's file defines."""
    seconds: float | None
    """The estimated cost of one replicate."""
    size: int
    """The estimated bytes of one replicate."""


@dataclass(frozen=True, eq=False)
class Sweep:
    name: str
    place: Place
    folder: Path
    """Where its relative paths start."""
    model: LoadedModel
    axes: Mapping[str, list[Any]]
    cases: Mapping[str, Values]
    fixed: Values
    replicates: int
    seed: int
    paired: frozenset[str]
    plot: Values
    resources: Resources
    places: Mapping[str, Place]
    """Where each parameter was set."""
    declared: type[BaseModel]
    """The model's parameters, and the other names that `derived` reads or sets."""
    derived: Derived = field(default_factory=Derived)
    sensitivity: Mapping[str, list[str]] = field(default_factory=dict)
    """The `outputs` whose indices are wanted, and the `parameters` in the sample's order."""
    precision: Mapping[str, float] = field(default_factory=dict)
    threshold: Threshold | None = None
    depends: Mapping[str, Path] = field(default_factory=dict)
    """Each file or folder, as written. The variables go with the model."""
    policy: Policy = Policy()  # noqa: RUF009
    remarks: Mapping[str, list[str]] = field(default_factory=dict)
    """Columns of text that go with the cases, and set no parameter."""
    has_file: bool = True
    """False if it was given as a mapping."""

    @property
    def supervised(self) -> bool:
        """Whether its values may turn on more than their cells' keys."""
        return self.model.code is not None or self.policy != Policy()

    @property
    def has_rounds(self) -> bool:
        """Whether what it asks for depends on the values that it gets."""
        return bool(self.precision or self.threshold)

    @property
    def answers(self) -> list[str]:
        """The folders in which it has a table besides its own."""
        return ["sensitivity"] * bool(self.sensitivity) + ["thresholds"] * bool(self.threshold)

    @property
    def sizes(self) -> dict[str, int]:
        """The dimensions that tell cells apart."""
        sizes = {name: len(values) for name, values in self.axes.items()}
        return sizes | ({"case": len(self.cases)} if self.cases else {})

    @property
    def names(self) -> list[str]:
        """Of the coordinates in its cube."""
        return [
            *self.declared.model_fields,
            *self.remarks,
            "replicate",
            *["case"] * bool(self.cases),
        ]

    @property
    def pairs(self) -> int:
        """The number of (cell, replicate) pairs in its cube: with `precision`, the most."""
        return math.prod(self.sizes.values()) * self.replicates

    @cached_property
    def by_case(self) -> dict[str, list[Any]]:
        """The value in every case of each parameter that some case sets."""
        names = dict.fromkeys(name for case in self.cases.values() for name in case)
        defaults = self.model.defaults
        return {n: [case.get(n, defaults.get(n)) for case in self.cases.values()] for n in names}

    @property
    def constants(self) -> dict[str, Any]:
        """The parameters that do not vary, defaults included."""
        values = {**self.model.defaults, **self.fixed}
        varying = {*self.axes, *self.by_case, *self.derived.rules}
        return {name: value for name, value in values.items() if name not in varying}

    def derived_values(self, name: str) -> tuple[dict[str, int], list[Any]]:
        """The dimensions that a derived value varies along, and its values in their C order."""
        behind = self.derived.behind([name])
        columns = {a: [{a: v} for v in values] for a, values in self.axes.items() if a in behind}
        if not behind.isdisjoint(self.by_case):
            columns["case"] = [dict(case) for case in self.cases.values()]
        points = itertools.product(*columns.values())
        shared = {**self.model.defaults, **self.fixed}
        values = [self.derived(ChainMap(*point, shared), [name])[name] for point in points]
        return {dim: len(column) for dim, column in columns.items()}, values

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """A sweep file that gives the same cube, with ranges and defaults spelled out."""
        depends = [*sorted(self.depends), *(f"${name}" for name, _ in self.model.ref.variables)]
        rules = {name: rule.expression.text for name, rule in self.derived.rules.items()}
        document = {
            "model": self.model.title,
            "axes": self.axes,
            "cases": {name: dict(sorted(case.items())) for name, case in self.cases.items()},
            "fixed": dict(sorted(self.constants.items())),
            **({"derived": rules} if rules else {}),
            "replicates": self.replicates,
            **({"precision": self.precision} if self.precision else {}),
            **({"threshold": self.threshold.as_written} if self.threshold else {}),
            "seed": self.seed,
            "paired": sorted(self.paired),
            **({"depends": depends} if depends else {}),
            **({"on_error": "record"} if self.policy.record else {}),
            **({"timeout": self.policy.timeout} if self.policy.timeout else {}),
        }
        return plain(document, self.folder)

    @cached_property
    def identities(self) -> Identities:
        return Identities()

    @cached_property
    def code(self) -> str:
        """The model's fingerprint, and with it whatever `depends` names."""
        files = sorted((name, self.identities(path)) for name, path in self.depends.items())
        states = [*files, *self.model.ref.variables]
        fingerprint = self.model.ref.fingerprint
        return digest(fingerprint, states) if states else fingerprint

    @cached_property
    def files(self) -> dict[Path, str]:
        """The digest of each file or folder among its parameters and its `depends`."""
        values = [self.constants, self.axes, self.by_case, self.depends]
        paths = dict.fromkeys(value for value in leaves(values) if isinstance(value, Path))
        self.identities(list(paths))
        return {path: self.identities.files[path] for path in paths}

    @cached_property
    def twins(self) -> set[Path]:
        """Files of equal bytes. A user's model may still tell them apart, by what lies beside."""
        varying = [value for value in leaves([self.axes, self.by_case]) if isinstance(value, Path)]
        counts = Counter(self.files[path] for path in set(varying))
        return {path for path in varying if counts[self.files[path]] > 1 and self.model.code}

    def _key(self, code: str, stream: str, spelled: object, values: Iterable[Any]) -> str:
        if not self.twins:
            return digest(self.model.ref.name, code, stream, spelled)
        twins = [v for v in leaves(list(values)) if isinstance(v, Path) and v in self.twins]
        return digest(self.model.ref.name, code, stream, spelled, *plain(twins, self.folder))

    @cached_property
    def cells(self) -> list[Cell]:
        """Every cell, checked, in the C order of `sizes`."""
        return list(self._cells(itertools.product(*self.axes.values()), self._cases))

    @cached_property
    def summaries(self) -> list[str]:
        """What the model found in its input files: a text for each file and way of reading it."""
        reads_files = issubclass(self.model.declaration.parameters, ReadsFiles)
        return list(self._summaries) if reads_files and self.cells else []

    @cached_property
    def _summaries(self) -> dict[str, None]:
        """Is filled while the cells are listed, which reads the files."""
        return {}

    @cached_property
    def by_key(self) -> dict[str, Cell]:
        return {cell.key: cell for cell in self.cells}

    def by_earlier_key(self, code: str, parameters: Collection[str]) -> dict[str, Cell]:
        """The cells that other code could have had, which took only these parameters."""
        spell, ref = self.identities, self.model.ref
        defaults = {name: spell(value) for name, value in self.model.defaults.items()}
        found = {}
        for cell in self.cells:
            spelled = sorted(zip(ref.parameters, map(spell, cell.values), strict=True))
            if all(name in parameters or value == defaults.get(name) for name, value in spelled):
                known = [(name, value) for name, value in spelled if name in parameters]
                found[self._key(code, cell.stream, known, cell.values)] = cell
        return found

    @cached_property
    def cube_digest(self) -> str:
        """Stands for all that is in its cube."""
        keys = "".join(cell.key for cell in self.cells)
        return digest(1, self.resolved, keys, *self.remarks.items(), *self.sensitivity.items())

    def cell(self, point: Iterable[Any], case: int = 0) -> Cell:
        """The cell at one value of each axis."""
        return next(self._cells([tuple(point)], self._cases[case : case + 1]))

    @cached_property
    def _cases(self) -> list[Values]:
        return [*self.cases.values()] or [{}]

    def _cells(self, points: Iterable[tuple[Any, ...]], cases: list[Values]) -> Iterator[Cell]:
        model, spell = self.model.declaration, self.identities
        most_species = limits.SPECIES.value
        defaults = {name: spell(value) for name, value in self.model.defaults.items()}
        shared = {**self.model.defaults, **self.fixed}
        paired = set(self.paired)
        for name, rule in self.derived.rules.items():
            if not paired.isdisjoint(rule.sources.values()):
                paired.add(name)
        reads_files = issubclass(model.parameters, ReadsFiles)
        for point, case in itertools.product(points, cases):
            varying = {**dict(zip(self.axes, point, strict=True)), **case}
            p = self._validate(shared, varying)
            if model.species and model.species(p) > most_species:
                limits.SPECIES.check(model.species(p), self.places.get("n", self.place))
            values = tuple(vars(p).values())
            spelled = sorted(zip(vars(p), map(spell, values), strict=True))
            drawn = [(n, v) for n, v in spelled if n not in paired and v != defaults.get(n)]
            if reads_files:
                readings = p.readings()
                self._summaries.update(dict.fromkeys(each.summary for each in readings))
                drawn = _by_contents(drawn, readings, paired)
            stream = digest(model.name, self.seed, drawn)
            yield Cell(
                key=self._key(self.code, stream, spelled, values),
                stream=stream,
                values=tuple([v.value if isinstance(v, Enum) else v for v in values]),
                seconds=self.resources.time or (model.cost(p) if model.cost else None),
                size=self.model.size(p),
            )

    def _validate(self, shared: Values, varying: Values) -> Any:
        values, parameters = {**shared, **varying}, self.model.declaration.parameters
        if self.derived.rules:
            derived = self.derived(values)
            values = {n: v for n, v in (values | derived).items() if n in self.model.ref.parameters}
            varying = {**varying, **derived}
        # A built-in model may check n by making arrays, before it can count its species.
        n = values.get("n")
        if not self.model.code and isinstance(n, int | float) and n > _MANY_SPECIES:
            limits.SPECIES.check(n, self.places.get("n", self.place))
        try:
            return parameters.model_validate(values)
        except ValidationError as error:
            cause, at = explain(error), error.errors()[0]["loc"][:1]
        if at and at[0] in self.derived.rules:
            cause = f"{at[0]} cannot be that: {cause}"
        words = cause.replace("=", " ").replace(",", " ").split()
        place = next((self.places[word] for word in words if word in self.places), self.place)
        where = f"where {describe(plain(varying, self.folder))}, " if varying else ""
        raise place.error(where + cause + ("" if cause.endswith("?") else "."))


def _by_contents(
    drawn: list[tuple[str, str]], readings: list[Reading], paired: Collection[str]
) -> list[tuple[str, str]]:
    """Key the draws by what was read from each file, so that saving it again changes none."""
    keys = dict(drawn)
    for reading in readings:
        if reading.parameter not in keys:
            continue
        if any(option in paired for option in reading.options):
            del keys[reading.parameter]  # What was read differs along the paired option.
            continue
        keys[reading.parameter] = f"<{reading.digest}>"
        for option in reading.options:
            keys.pop(option, None)
    return list(keys.items())
