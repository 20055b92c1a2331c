"""A digest of the code that a module or function depends on.

It keys the store, the compile cache and the drawn products, so it must change whenever behaviour
can, and should not otherwise. It is taken over syntax trees, which drops comments, docstrings and
layout, and follows imports through local files: all but the standard library and installed
packages. A definition that nothing reached refers to is left out. Where use cannot be read off
the source (a statement with side effects, an unknown decorator, `globals()`), the code counts.
"""

import ast
import functools
import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.machinery import PathFinder
from pathlib import Path

from ecosweep import cache
from ecosweep.fingerprint.statements import EVERYTHING, Dotted, Import, Statement, parse

PACKAGE = Path(__file__).resolve().parents[1]

_PARSER = Path(__file__).with_name("statements.py").read_bytes()
_STANDARD_LIBRARY = {Path(ast.__file__).parent, Path(ast.__file__).resolve().parent}
_INTROSPECTION = {("eval",), ("exec",), ("globals",), ("locals",), ("vars",), ("sys", "modules")}
_SOLVERS = ("attractor", "odeint", "solve_ivp", "solve_sde")

Use = tuple[Path, Dotted]


@dataclass(frozen=True)
class Reach:
    """The files that a name leads to, and the positions of the statements that count in each."""

    modules: Mapping[Path, tuple[Statement, ...]]
    numbers: Mapping[Path, set[int]]

    def counted(self, file: Path) -> list[Statement]:
        return [self.modules[file][number] for number in sorted(self.numbers[file])]

    @property
    def digest(self) -> str:
        """Stored values are known by this: the same code must give it in every release."""
        texts = sorted(
            "\n".join([file.stem, *(statement.text for statement in self.counted(file))])
            for file, numbers in self.numbers.items()
            if numbers
        )
        return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:32]

    @property
    def users(self) -> list[Path]:
        """The files that are not ecosweep's."""
        return [file for file in self.modules if not _is_own(file)]


def fingerprint(file: Path, name: str = EVERYTHING, search: Sequence[str] = ()) -> str:
    """The digest of one top-level name in `file`, or of all of it.

    Imports are looked for in ecosweep itself and in the folders of `search`.
    """
    return reach(file, name, search).digest


def reach(
    file: Path, name: str, search: Sequence[str], ran: Iterable[Path] = (), strict: bool = False
) -> Reach:
    """A module that `ran` though no import names it counts whole.

    If `strict`, so does each definition that runs other code as it is made.
    """
    modules: dict[Path, tuple[Statement, ...]] = {}
    numbers: dict[Path, set[int]] = {}
    seen: set[Use] = set()

    def follow(*uses: Use) -> None:
        pending = list(uses)
        while pending:
            if (use := pending.pop()) in seen:
                continue
            seen.add(use)
            source, used = use
            if source not in modules:
                modules[source] = _read_own(source) if _is_own(source) else _read(source)
            if _is_own(source):
                counted, more = _own_step(source, used)
            else:
                counted, more = _step(source, modules[source], used, search, strict)
            numbers.setdefault(source, set()).update(counted)
            pending += more

    follow((file.resolve(), (name,)))
    follow(*((other, (EVERYTHING,)) for other in ran if other not in modules))
    return Reach(modules, numbers)


def is_local(path: Path) -> bool:
    """Whether a file or folder is someone's own code rather than part of an installed library."""
    installed = {"site-packages", "dist-packages"}.intersection(path.parts)
    return not installed and not any(map(path.is_relative_to, _STANDARD_LIBRARY))


@functools.cache
def is_local_code(file: str) -> bool:
    """Whether code with this file name is neither a library's nor ours."""
    return not file.startswith("<frozen") and is_local(Path(file)) and not _is_own(Path(file))


@functools.cache
def _is_own(file: Path) -> bool:
    return file.is_relative_to(PACKAGE)


@functools.cache
def _own_step(file: Path, name: Dotted) -> tuple[list[int], list[Use]]:
    return _step(file, _read_own(file), name, (), strict=False)


def _step(
    file: Path, module: Sequence[Statement], name: Dotted, search: Sequence[str], strict: bool
) -> tuple[list[int], list[Use]]:
    """The statements that a name in a file stands for, and the names that those lead to.

    The empty name stands for what merely importing the file does.
    """
    numbers: list[int] = []
    uses: list[Use] = [(file, ())]
    everything = name[:1] in ((EVERYTHING,), ("__dict__",))
    for number, statement in enumerate(module):
        acts = not statement.inert or (strict and statement.restless)
        wanted = (everything or name[0] in statement.defines) if name else acts
        if wanted:
            numbers.append(number)
            uses += [
                (file, (EVERYTHING,) if {u[:1], u[:2]} & _INTROSPECTION else u)
                for u in statement.uses
            ]
        for link in statement.imports:
            if wanted or (not name and statement.text.startswith("Import")):
                uses += [(found, ()) for found, _ in _along(file, link, link.executed, search)]
            if name and (everything or link.alias in (name[0], EVERYTHING)):
                rest = name if link.alias == EVERYTHING else () if everything else name[1:]
                uses += _along(file, link, link.target + rest, search)
    return numbers, uses


def _along(file: Path, link: Import, path: Dotted, search: Sequence[str]) -> Iterator[Use]:
    """Each local module along a dotted path, with the rest of the path as the name used in it."""
    folders = tuple(search)
    find: Callable[..., tuple[Path | None, tuple[str, ...]]] = _find
    if link.level:
        folders = (str(file.parents[link.level - 1]),)
        if (package := Path(folders[0], "__init__.py")).exists():
            yield package, path
    elif path[0] == PACKAGE.name:
        # ecosweep's own `__init__` is passed over, as it only leads to the front doors.
        folders, find, path = (str(PACKAGE),), _find_own, path[1:]
        # So is a forwarding module, which would change the fingerprints of those who use it.
        path = path[1:] if path[:2] == ("models", "contract") else path
        # The solvers are behind those doors too, and a model's values depend on them.
        path = ("solvers", *path) if path[:1] and path[0] in _SOLVERS else path
    for depth, part in enumerate(path, start=1):
        origin, folders = find(part, folders)
        if origin and not (_is_own(origin) or is_local(origin)):
            return
        if origin:
            yield origin, path[depth:] or (EVERYTHING,)


def _find(name: str, folders: tuple[str, ...]) -> tuple[Path | None, tuple[str, ...]]:
    """The file of a module, and the folders of its submodules, without importing it."""
    spec = PathFinder.find_spec(name, folders) if folders else None
    if spec is None:
        return None, ()
    if spec.origin is None:
        return None, tuple(
            str(Path(folder, name)) for folder in folders if Path(folder, name).is_dir()
        )
    return Path(spec.origin).resolve(), tuple(spec.submodule_search_locations or ())


_find_own = functools.cache(_find)


def _read(file: Path) -> tuple[Statement, ...]:
    if file.suffix == ".py":
        return parse(file.read_bytes(), file)
    compiled = hashlib.sha256(file.read_bytes()).hexdigest()
    return (Statement(compiled, frozenset(), frozenset(), (), inert=False),)


@functools.cache
def _read_own(file: Path) -> tuple[Statement, ...]:
    """A process keeps the ecosweep it imported, whatever becomes of the files.

    To parse them would be much of a short run, so their statements are kept, without the trees.
    """
    source = file.read_bytes()

    def bare() -> tuple[Statement, ...]:
        found = parse(source, file)
        return tuple(Statement(s.text, s.defines, s.uses, s.imports, s.inert) for s in found)

    return cache.kept("statements", bare, hashlib.sha256(_PARSER + source).digest(), sys.version)
