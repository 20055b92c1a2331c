"""What can be read off the source of a user's model."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecosweep.fingerprint.reach import Reach
from ecosweep.fingerprint.statements import Statement
from ecosweep.sweep.store.values import digest

_REFLECTION = re.compile(
    r"\b(eval|exec|globals|locals|vars|f_globals|f_locals|__globals__|__dict__|__subclasses__)\b"
)
_FILE_READERS = ("linecache", "getsource", "getsize", "st_size")
FILE_TIMES = ("st_mtime", "st_ctime", "st_birthtime", "ST_MTIME", "getmtime", "getctime", "filecmp")
"""Code that has one of these names may use the time at which a file was changed."""
_MASKS = ("masked", "Masked", "netCDF4", "rasterio")
"""Code that has one of these names may return masked arrays, or get them from a file."""
SEEDING = re.compile(r"(?i)(?<![a-z])seed|default_rng|random_?state|\bRandom\b(?!\.)|PCG64|MT19937")


@dataclass(frozen=True)
class Source:
    reach: Reach
    """Taken strictly."""
    search: Sequence[str]
    ran: Sequence[Path]
    """The files that importing it ran, in order."""

    @functools.cached_property
    def exact(self) -> str:
        """A digest of what the fingerprint is blind to, and must stay blind to for the sake of the
        values stored under it: which package a module is in, the order in which modules act, and
        definitions that act as they are made."""
        counted = {file: self.reach.counted(file) for file in self.reach.users}
        texts = {self._name(f): [s.text for s in some] for f, some in counted.items() if some}
        acting = [self._name(f) for f in self.ran if any(not s.inert for s in counted.get(f, ()))]
        return digest(sorted(texts.items()), acting, *self.newly_watched)

    @property
    def newly_watched(self) -> list[str]:
        """The signs that earlier releases may have stored stale or wrong values for it.

        They did not watch these uses of files, and they lost the masks of arrays inside lists. The
        signs are a part of `exact`, so that such values are recomputed.
        """
        signs = [word for word in (*_FILE_READERS, *FILE_TIMES, *_MASKS) if self.mentions(word)]
        return [*signs, "ma"] if self.has_name("ma") else signs

    @functools.cached_property
    def strings(self) -> frozenset[str]:
        return frozenset().union(*(statement.strings for statement in self._counted))

    @property
    def keys(self) -> frozenset[str]:
        """What it may well use as the key of a dictionary: its strings, and its keywords."""
        texts = (statement.text for statement in self._counted)
        return self.strings.union(*(re.findall(r"keyword\(arg='(\w+)'", text) for text in texts))

    @property
    def reflects(self) -> bool:
        """Whether it may look names up in ways that cannot be seen as it runs."""
        return any(_REFLECTION.search(statement.text) for statement in self._counted)

    @functools.cached_property
    def seeds(self) -> bool:
        """Whether it may set a seed when it is called."""
        called = (s.text for s in self._counted if re.search("FunctionDef|Lambda", s.text))
        return any(SEEDING.search(re.sub(r"\.random\b", "", text)) for text in called)

    def mentions(self, word: str) -> bool:
        return any(word in statement.text for statement in self._counted)

    def has_name(self, name: str) -> bool:
        """Return whether this is the whole of a name in the code, or of a part between dots."""
        return any(re.search(rf"['.]{name}['.]", statement.text) for statement in self._counted)

    @property
    def reads_clock(self) -> bool:
        return not self.packages.isdisjoint(("time", "timeit", "datetime"))

    @property
    def packages(self) -> set[str]:
        """Those that it imports by name."""
        links = (link for statement in self._counted for link in statement.imports)
        return {link.target[0] for link in links if link.target and not link.level}

    def unreached(self, file: Path) -> set[str]:
        """The names in a file whose definitions do not count."""
        names = {name for statement in self.reach.modules[file] for name in statement.defines}
        return names.difference(*(statement.defines for statement in self.reach.counted(file)))

    @functools.cached_property
    def _counted(self) -> list[Statement]:
        return [statement for file in self.reach.users for statement in self.reach.counted(file)]

    def _name(self, file: Path) -> str:
        """From the nearest folder that imports start in, so that a move changes nothing."""
        names = [str(file.relative_to(root)) for root in self.search if file.is_relative_to(root)]
        return min(names, key=len, default=file.name)
