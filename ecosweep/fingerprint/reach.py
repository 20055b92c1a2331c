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
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.machinery import PathFinder
from pathlib import Path

from ecosweep.fingerprint.statements import EVERYTHING, Dotted, Import, Statement, parse

PACKAGE = Path(__file__).resolve().parents[1]

_STANDARD_LIBRARY = {Path(ast.__file__).parent, Path(ast.__file__).resolve().parent}
_INTROSPECTION = {("eval",), ("exec",), ("globals",), ("locals",), ("vars",), ("sys", "modules")}

Use = tuple[Path, Dotted]
Numbered = tuple[int, str]
"""A statement's position in its file, and its text."""


def fingerprint(file: Path, name: str = EVERYTHING, search: Sequence[str] = ()) -> str:
    """The digest of one top-level name in `file`, or of all of it.

    Imports are looked for in ecosweep itself and in the folders of `search`.
    """
    return reach(file, name, search)[0]


def reach(
    file: Path, name: str, search: Sequence[str], read: Iterable[Path] = ()
) -> tuple[str, frozenset[Path]]:
    """A fingerprint, and the files behind it. One that was `read` but not imported counts whole."""
    reached: dict[Path, set[Numbered]] = {}
    seen: set[Use] = set()
    step = functools.partial(_step, search=tuple(search))

    def follow(*pending: Use) -> None:
        while pending := tuple(set(pending) - seen):
            seen.update(pending)
            steps = [(f, _own_step(f, n) if _is_own(f) else step(f, n)) for f, n in pending]
            for source, (statements, _) in steps:
                reached.setdefault(source, set()).update(statements)
            pending = tuple(use for _, (_, uses) in steps for use in uses)

    follow((file.resolve(), (name,)))
    follow(*((other, (EVERYTHING,)) for other in read if other not in reached))
    texts = sorted(
        "\n".join([source.stem, *(text for _, text in sorted(statements))])
        for source, statements in reached.items()
        if statements
    )
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:32], frozenset(reached)


def is_local(path: Path) -> bool:
    """Whether a file or folder is someone's own code rather than part of an installed library."""
    installed = {"site-packages", "dist-packages"}.intersection(path.parts)
    return not installed and not any(map(path.is_relative_to, _STANDARD_LIBRARY))


@functools.cache
def _is_own(file: Path) -> bool:
    return file.is_relative_to(PACKAGE)


@functools.cache
def _own_step(file: Path, name: Dotted) -> tuple[list[Numbered], list[Use]]:
    return _step(file, name, ())


def _step(file: Path, name: Dotted, search: Sequence[str]) -> tuple[list[Numbered], list[Use]]:
    """The statements that a name in a file stands for, and the names that those lead to.

    The empty name stands for what merely importing the file does.
    """
    if file.suffix != ".py":
        return [(0, hashlib.sha256(file.read_bytes()).hexdigest())], []
    statements: list[Numbered] = []
    uses: list[Use] = [(file, ())]
    everything = name[:1] in ((EVERYTHING,), ("__dict__",))
    module = _read_once(file) if _is_own(file) else parse(file.read_bytes(), file)
    for number, statement in enumerate(module):
        wanted = (everything or name[0] in statement.defines) if name else not statement.inert
        if wanted:
            statements.append((number, statement.text))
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
    return statements, uses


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


@functools.cache
def _read_once(file: Path) -> tuple[Statement, ...]:
    """A process keeps the ecosweep it imported, whatever becomes of the files."""
    return parse(file.read_bytes(), file)
