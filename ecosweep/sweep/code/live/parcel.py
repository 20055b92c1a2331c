"""A value from a running Python, packed for another process and known by its content."""

import contextlib
import io
import linecache
import pickle
import sys
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
import numpy as np

from ecosweep.errors import EcosweepError, Place
from ecosweep.fingerprint.reach import Reach
from ecosweep.inputs.given import Given
from ecosweep.notices import logger
from ecosweep.sweep.code.live import bytecode, classes, rebuilding
from ecosweep.sweep.code.live.aliases import Aliases
from ecosweep.sweep.code.live.memory import SharedMemory
from ecosweep.sweep.code.live.reducing import Reducer, is_own, public_name
from ecosweep.sweep.code.live.survey import Survey, Unfit
from ecosweep.sweep.code.source import SEEDING, Source
from ecosweep.sweep.store.values import digest

_PYTHON = "{}.{}".format(*sys.version_info)
_REGISTERING = threading.Lock()
Families = list[tuple[type, list[type]]]
"""Classes, each with the user's subclasses of it."""


@dataclass(frozen=True)
class LiveSource(Source):
    """What `Source` reads off a file, as far as compiled code tells. It has no modules on disk."""

    digest: str
    texts: frozenset[str]
    words: frozenset[str]
    imported: frozenset[str]

    exact = property(lambda self: self.digest)  # type: ignore[assignment]
    strings = property(lambda self: self.texts)  # type: ignore[assignment]
    packages = property(lambda self: set(self.imported))
    seeds = property(lambda self: any(map(SEEDING.search, self.words)))  # type: ignore[assignment]

    @property
    def keys(self) -> frozenset[str]:
        return self.texts

    def mentions(self, word: str) -> bool:
        return any(word in each for each in self.words | self.texts)

    def has_name(self, name: str) -> bool:
        return any(name in word.split(".") for word in self.words)


def pack(
    value: Any, name: str, place: Place, repeats: Iterable[object] = ()
) -> tuple[Given, LiveSource]:
    """`name` is what a message should call it. For `repeats`, see `Aliases`."""
    survey = Survey(Reducer(), repeats)
    try:
        key = survey.of([value])
        families = _families(survey)
        shared = SharedMemory(survey.aliases.arrays)
        structure = sorted(map(digest, _structure(survey, families, shared)))
        content = _pickled(value, survey, families, shared)
    except Unfit as unfit:
        way = " → ".join(dict.fromkeys([name, *reversed(unfit.way)]))
        raise place.error(
            f"{way} is {unfit.what}, which cannot be fingerprinted or sent to a worker. Make or "
            "open it inside the function, or name the model by its file, as in my_models.py:ricker."
        ) from None
    except (pickle.PickleError, TypeError, AttributeError, ValueError, RecursionError) as error:
        raise place.error(f"{name} cannot be sent to a worker: {error}.") from None
    for each in sorted(survey.reducer.ordered_sets):
        logger.warning(
            f"{name} uses the order of the set {each}, which a worker's copy may not have. Its "
            f"values can differ from those of a direct call. Use sorted({each}), or a list."
        )
    imports = {name.partition(".")[0] for code in survey.codes for name in bytecode.imports(code)}
    packages = frozenset(survey.packages | imports)
    strings = frozenset(survey.strings)
    source = LiveSource(Reach({}, {}), (), (), key, strings, _words(survey), packages)
    if more := structure + source.newly_watched:
        source = replace(source, digest=digest(key, more))
    return Given(getattr(value, "__name__", type(value).__name__), source.digest, content), source


def unpack(given: Given) -> Any:
    """Only in a runner, whose modules it replaces with the user's."""
    stream = io.BytesIO(given.content)
    if (python := stream.readline().decode().strip()) != _PYTHON:
        raise EcosweepError(f"{given} is from Python {python}, and a worker has {_PYTHON}.")
    value, definitions, lines, hooks, families = _Unpickler(stream).load()
    rebuilding.finish_classes(hooks, families)
    for (module, name), definition in definitions:
        vars(rebuilding.module(module, {})).setdefault(name, definition)
    linecache.cache.update({file: (0, None, text, file) for file, text in lines.items()})
    return value


def _words(survey: Survey) -> frozenset[str]:
    return frozenset(word for code in survey.codes for word in code.co_names)


def _families(survey: Survey) -> Families:
    """If the code calls `__subclasses__`, take in the subclasses of each class that it reaches."""
    families: Families = []
    done = 0
    while "__subclasses__" in _words(survey) and done < len(survey.classes):
        more, done = classes.own_subclasses(survey.classes[done:]), len(survey.classes)
        families += [family for family in more if family[1]]
        survey.of([subclasses for _, subclasses in more])
    return families


def _hooks(survey: Survey) -> list[tuple[type, dict[str, Any]]]:
    own = (each for each in survey.definitions if isinstance(each, type))
    return [(kind, hooks) for kind in own if (hooks := classes.creation_hooks(kind))]


def _structure(survey: Survey, families: Families, shared: SharedMemory) -> Iterator[object]:
    """Describe the aliases among the model's objects, and what it can find out about its classes.

    Most models have none of this, and so keep the values that were stored without it.
    """
    yield from list(survey.aliases.described(survey.of))
    yield from shared.layout()
    yield from (
        (survey.of(kind), list(map(survey.of, subclasses))) for kind, subclasses in families
    )
    yield from ((kind.__qualname__, list(hooks)) for kind, hooks in _hooks(survey))
    if not _words(survey).isdisjoint({"vars", "__dict__"}):
        for kind in survey.classes:
            names = [name for name in vars(kind) if name[0] != "_"]
            if is_own(kind.__module__) and names != sorted(names):
                yield kind.__qualname__, names


def _pickled(value: Any, survey: Survey, families: Families, shared: SharedMemory) -> bytes:
    """With the definitions by name, for a model's own pool, and the source, for a traceback."""
    named = [(name, each) for each in survey.definitions if (name := public_name(each))]
    lines = {code.co_filename: linecache.getlines(code.co_filename) for code in survey.codes}
    pickler = _Pickler(buffer := io.BytesIO())
    pickler.reducer, pickler.aliases, pickler.shared = survey.reducer, survey.aliases, shared
    pickler.sets = []
    top_level = [each for each in named if "." not in each[0][1]]
    with _by_value({module for (module, _), _ in named}):
        pickler.dump((value, top_level, lines, _hooks(survey), families))
    return f"{_PYTHON}\n".encode() + buffer.getvalue()


@contextlib.contextmanager
def _by_value(names: set[str]) -> Iterator[None]:
    """Cloudpickle takes classes apart, and has to be told whose."""
    with _REGISTERING, contextlib.ExitStack() as stack:
        for name in filter(is_own, names - cloudpickle.list_registry_pickle_by_value()):
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield


class _Pickler(cloudpickle.Pickler):
    reducer: Reducer
    aliases: Aliases
    shared: SharedMemory
    sets: list[object]

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.ndarray | np.void) and (view := self.shared.reduce(value)):
            return view
        reduced = self.aliases.reduce(value) or self.reducer(value)
        reduced = reduced or super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            return classes.corrected(value, reduced)
        return reduced

    def persistent_id(self, value: Any) -> Any:
        """A set of names is sent sorted, or its order would depend on the session that sent it."""
        if type(value) in (set, frozenset) and len(value) > 1 and {*map(type, value)} == {str}:
            self.sets.append(value)  # Or a later one could be given the same id.
            return type(value), sorted(value), id(value)
        if type(value) is dict and (instance := self.aliases.instance_with(value)) is not None:
            return vars, instance, id(value)
        return None


class _Unpickler(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.made: dict[int, object] = {}

    def persistent_load(self, pid: Any) -> Any:
        make, source, identity = pid
        if identity not in self.made:
            self.made[identity] = make(source)
        return self.made[identity]
