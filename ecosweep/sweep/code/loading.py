"""Finds a model by the name in a sweep file, and again in each worker, with its fingerprint."""

import contextlib
import functools
import math
import os
import secrets
import threading
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from ecosweep import models
from ecosweep.contract import Model
from ecosweep.errors import EcosweepError, InputError, Place, suggest
from ecosweep.fingerprint.reach import PACKAGE, fingerprint, reach
from ecosweep.inputs import fields
from ecosweep.inputs.document import Node, Scalar
from ecosweep.sweep.code.calling.function import as_model
from ecosweep.sweep.code.source import Source
from ecosweep.sweep.code.user_code import (
    Observer,
    UserCode,
    local_folders,
    surroundings_kept,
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

    @property
    def family(self) -> str:
        return family(self.name, self.fingerprint)

    def source(self) -> Source:
        """As it is now."""
        assert self.file is not None
        found = reach(self.file, self.name, self.search, self.ran, strict=True)
        return Source(found, self.search, self.ran)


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
    """The built-in model, or the `file.py:function`, that a node names."""
    text = fields.as_text(node, "the model")
    written, colon, name = (part.strip() for part in text.rpartition(":"))
    if text.endswith(".py") or (isinstance(node, Scalar) and callable(node.value)):
        raise node.place.error("name a model of your own by its file, as in my_models.py:ricker.")
    if not colon:
        return builtin(fields.match(node, models.NAMES, "ecosweep", "built-in model"))
    file = folder / os.path.expanduser(written)
    if not os.path.isfile(file) or file.suffix != ".py":
        raise node.place.error(f"there is no Python file {file}.")
    with surroundings_kept():
        return _load(UserCode(file.resolve(), local_folders()), name, written, node.place)


@functools.cache
def builtin(name: str) -> LoadedModel:
    code = fingerprint(PACKAGE / "models" / f"{name}.py")
    with _IMPORTING:
        model = models.builtin(name)
    ref = ModelRef(name, code, name, tuple(model.parameters.model_fields))
    return LoadedModel(ref, model, _defaults(model, PACKAGE))


def resolve(ref: ModelRef, observer: Observer | None = None) -> LoadedModel:
    """The model that a run was planned with. Fails if this process would run any other code."""
    if ref.file is None:
        model = builtin(ref.name)
    else:
        code = UserCode(ref.file, ref.search, observer)
        model = _load(code, ref.name, ref.title.rpartition(":")[0], Place(str(ref.file)))
    if (model.ref.fingerprint, model.ref.exact) != (ref.fingerprint, ref.exact):
        raise not_as_planned(ref)
    return model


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
    if taken := RESERVED.intersection(model.parameters.model_fields):
        raise place.error(f'{name} cannot have a parameter "{min(taken)}": cubes use that name.')
    ref = ModelRef(
        name,
        reach(file, name, code.search, code.sources).digest,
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
