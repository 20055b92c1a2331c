"""Finds a model by the name in a sweep file, and again in each worker, with its fingerprint."""

import contextlib
import functools
import math
import os
import re
import secrets
import threading
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from inspect import Parameter, Signature
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from ecosweep import models
from ecosweep.contract import Model
from ecosweep.errors import EcosweepError, InputError, Place, suggest
from ecosweep.fingerprint.reach import PACKAGE, fingerprint, reach
from ecosweep.fingerprint.statements import EVERYTHING
from ecosweep.inputs import fields
from ecosweep.inputs.document import Node, Scalar
from ecosweep.inputs.given import DEFAULT, Given
from ecosweep.inputs.input_limits import MODEL_BYTES
from ecosweep.logging_state import logging_kept
from ecosweep.process_state import settings_kept
from ecosweep.sweep.code.calling.function import FunctionModel, as_model
from ecosweep.sweep.code.live.parcel import LiveSource, pack, unpack
from ecosweep.sweep.code.signature import signature_of, widened
from ecosweep.sweep.code.source import Source
from ecosweep.sweep.code.user_code import (
    Observer,
    UserCode,
    local_folders,
    real_folders,
    users_traceback,
)
from ecosweep.sweep.store.layout import DTYPES, RESERVED
from ecosweep.sweep.store.store import family
from ecosweep.sweep.store.values import anchored

_IMPORTING = threading.Lock()
"""Two threads that first import one package by different modules can see it half made."""


class ModelRef(NamedTuple):
    """All that another process needs in order to load the same code, or to speak of it."""

    name: str
    fingerprint: str
    title: str
    """As a sweep file names it."""
    parameters: tuple[str, ...]
    variables: tuple[tuple[str, str | None], ...] = ()
    """Those of the environment that the sweep `depends` on, which a worker's must not replace."""
    file: Path | None = None
    """Of a user's model, as is all that follows."""
    exact: str = ""
    search: tuple[str, ...] = ()
    ran: tuple[Path, ...] = ()
    cwd: str = ""
    reads_clock: bool = False
    reading: str = ""
    """Differs each time that the file is read, so that no process serves two runs."""
    live: tuple[Given, LiveSource] | None = None
    """A model that was given as an object. Its `file` is then only a name in the current folder."""

    @property
    def family(self) -> str:
        return family(self.name, self.fingerprint)

    def source(self) -> Source:
        """As it is now."""
        assert self.file is not None
        if self.live:
            return self.live[1]
        folders = real_folders(self.search)
        found = reach(self.file, self.name, folders, self.ran, strict=True)
        return Source(found, folders, self.ran)


@dataclass(frozen=True, eq=False)
class LoadedModel:
    ref: ModelRef
    declaration: Model
    defaults: dict[str, Any]
    code: UserCode | None = None
    source: Source | None = None

    @property
    def title(self) -> str:
        return self.ref.title

    @property
    def modules(self) -> list[str]:
        """What a worker may import ahead of time. A user's code must be read when it is run."""
        return [] if self.code else [self.declaration.simulate.__module__]

    @property
    def takes_any(self) -> bool:
        """Whether it is a function with `**kwargs`."""
        return isinstance(self.declaration, FunctionModel) and self.declaration.takes_any

    def widened(self, names: Iterable[str]) -> "LoadedModel":
        """With these further parameters, which its `**kwargs` will take."""
        if not (more := [name for name in names if name not in self.ref.parameters]):
            return self
        parameters = widened(self.declaration.parameters, more)
        return replace(
            self,
            ref=self.ref._replace(parameters=tuple(parameters.model_fields)),
            declaration=replace(self.declaration, parameters=parameters),
            defaults=self.defaults | dict.fromkeys(more, DEFAULT),
        )

    def active(self) -> AbstractContextManager[None]:
        """The context in which its code may be called."""
        return self.code.active() if self.code else contextlib.nullcontext()

    def size(self, p: Any) -> int:
        """The bytes of one replicate's outputs, or a guess where they are not declared."""
        if self.declaration.labels is None:
            return self._scalar_size
        labels = self.declaration.labels(p)
        return sum(
            DTYPES[output.kind].itemsize * math.prod(len(labels[dim]) for dim in output.dims)
            for output in self.declaration.outputs.values()
        )

    @functools.cached_property
    def _scalar_size(self) -> int:
        return 1 + (sum(DTYPES[o.kind].itemsize for o in self.declaration.outputs.values()) or 8)


def find_model(node: Node, folder: Path) -> LoadedModel:
    """The built-in model or `file.py:function` that a node names, or the callable that it is."""
    if isinstance(node, Scalar) and (callable(node.value) or isinstance(node.value, Model)):
        return _capture(node.value, node.place)
    text = fields.as_text(node, "the model")
    written, colon, name = (part.strip() for part in text.rpartition(":"))
    if text.endswith(".py"):
        raise node.place.error("name a model of your own by its file, as in my_models.py:ricker.")
    if not colon:
        return builtin(fields.match(node, models.NAMES, "ecosweep", "built-in model"))
    file = folder / os.path.expanduser(written)
    if not os.path.isfile(file) or file.suffix != ".py":
        raise node.place.error(f"there is no Python file {file}.")
    MODEL_BYTES.check(file.stat().st_size, Place(str(file)))
    # Many a script begins with `os.chdir` or `logging.basicConfig`.
    with settings_kept(), logging_kept():
        return _load(UserCode(file.resolve(), local_folders()), name, written, node.place)


@functools.cache
def builtin(name: str) -> LoadedModel:
    code = fingerprint(PACKAGE / "models" / f"{name}.py")
    with _IMPORTING:
        model = models.builtin(name)
    ref = ModelRef(name, code, name, tuple(model.parameters.model_fields))
    return LoadedModel(ref, model, _defaults(model, PACKAGE))


def builtin_uses_solvers(name: str) -> bool:
    reached = reach(PACKAGE / "models" / f"{name}.py", EVERYTHING, ())
    return any(file.is_relative_to(PACKAGE / "solvers") for file in reached.modules)


def resolve(ref: ModelRef, observer: Observer | None = None) -> LoadedModel:
    """The model that a run was planned with. Fails if this process would run any other code."""
    if ref.file is None:
        model = builtin(ref.name)
    elif ref.live:
        model = _unpack(ref, UserCode(ref.file, ref.search, observer))
    else:
        code = UserCode(ref.file, ref.search, observer)
        model = _load(code, ref.name, ref.title.rpartition(":")[0], Place(str(ref.file)))
    if (model.ref.fingerprint, model.ref.exact) != (ref.fingerprint, ref.exact):
        raise not_as_planned(ref)
    return model.widened(ref.parameters)


def not_as_planned(ref: ModelRef) -> EcosweepError:
    return EcosweepError(
        f"The code of {ref.title} is not what this run was planned with: it has been edited, or a "
        "worker has another version. Run again, after restarting any cluster or Python session of "
        "your own."
    )


def _load(code: UserCode, name: str, title: str, place: Place) -> LoadedModel:
    file, cwd = code.file, str(Path.cwd())
    try:
        names = vars(code.load())
        if not (callable(found := names.get(name)) or isinstance(found, Model)):
            usable = [
                n for n, value in names.items() if callable(value) or isinstance(value, Model)
            ]
            raise place.error(f'{title} has no function "{name}". {suggest(name, usable)}')
        with code.active():
            model = found if isinstance(found, Model) else as_model(found, name, place)
            defaults = _defaults(model, file.parent)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise place.error(f"{title} cannot be loaded.\n{users_traceback(error)}") from None
    check_parameters(name, model.parameters.model_fields, place)
    ref = ModelRef(
        name,
        reach(file, name, real_folders(code.search), code.sources).digest,
        f"{title}:{name}",
        tuple(model.parameters.model_fields),
        file=file,
        search=tuple(code.search),
        ran=tuple(code.sources),
        cwd=cwd,
        reading=secrets.token_hex(8),
    )
    source = ref.source()
    if code.edited():
        raise place.error(f"{title} changed while it was being read. Run again.")
    ref = ref._replace(exact=source.exact, reads_clock=source.reads_clock)
    return LoadedModel(ref, model, defaults, code, source)


def check_parameters(model: str, names: Iterable[str], place: Place) -> None:
    if taken := RESERVED.intersection(names):
        raise place.error(f'{model} cannot have a parameter "{min(taken)}": cubes use that name.')


def _capture(found: Any, place: Place) -> LoadedModel:
    """As it is at this moment, whatever becomes of it while the sweep runs."""
    name, folder = _name_of(found), Path.cwd()
    signature = None if isinstance(found, Model) else signature_of(found, name, place)
    model = as_model(found, name, place, signature) if signature else found
    check_parameters(name, model.parameters.model_fields, place)
    # A string of an annotation is resolved here, where the names in it mean something.
    arguments = signature and [
        (a.name, a.kind, a.default, a.annotation) for a in signature.parameters.values()
    ]
    parcel, source = pack((found, arguments), name, place, repeats=arguments or ())
    code = UserCode(folder / name, local_folders())
    ref = ModelRef(
        name,
        parcel.digest,
        name,
        tuple(model.parameters.model_fields),
        file=code.file,
        exact=source.exact,
        search=tuple(code.search),
        cwd=str(folder),
        reads_clock=source.reads_clock,
        reading=secrets.token_hex(8),
        live=(parcel, source),
    )
    return LoadedModel(ref, model, _defaults(model, folder), code, source)


def _unpack(ref: ModelRef, code: UserCode) -> LoadedModel:
    assert ref.live is not None
    place = Place(ref.title)
    try:
        with code.active():
            model, arguments = unpack(ref.live[0])
            if arguments is not None:
                listed = [
                    Parameter(n, kind, default=d, annotation=a) for n, kind, d, a in arguments
                ]
                model = as_model(model, ref.name, place, Signature(listed))
            defaults = _defaults(model, code.file.parent)
    except EcosweepError:
        raise
    except Exception as error:
        raise place.error(f"a worker cannot rebuild it.\n{users_traceback(error)}") from None
    declared = ref._replace(parameters=tuple(model.parameters.model_fields))
    return LoadedModel(declared, model, defaults, code, ref.live[1])


def _name_of(found: Any) -> str:
    """It keys the draws, so that a function gives the same values as it would from a file."""
    while isinstance(found, functools.partial):
        found = found.func
    name = found.name if isinstance(found, Model) else getattr(found, "__name__", None)
    return re.sub(r"\W", "", name if isinstance(name, str) else type(found).__name__) or "model"


def _defaults(model: Model, folder: Path) -> dict[str, Any]:
    """Each default as the model receives it. A default input file lies beside the model's file."""
    declared = model.parameters
    defaults = {}
    for name, field in declared.model_fields.items():
        if not field.is_required():
            defaults[name] = field.get_default(call_default_factory=True)
            if field.validate_default:
                try:
                    defaults[name] = fields.validate(declared, name, defaults[name], folder)
                except ValidationError as error:
                    cause = f"the default of {name} does not fit: {fields.explain(error)}."
                    raise Place(model.name).error(cause) from None
    return anchored(defaults, folder)
