"""The code that a model has run, and whether its source shows every use of that."""

import os
import re
import sys
from pathlib import Path
from zipimport import zipimporter

from ecosweep.sweep.code import libraries
from ecosweep.sweep.code.live.rebuilding import stands_in
from ecosweep.sweep.code.source import Source
from ecosweep.sweep.code.watching.files import Files
from ecosweep.sweep.store.inputs import Input


class Modules:
    def __init__(self, source: Source, files: Files) -> None:
        self.files = files
        self.opaque = source.reflects
        """Whether a local module may be used in a way that the source does not show."""
        self.libraries: dict[str, str] = {}
        self._planned = source.reach.modules.keys()
        self._unreached = set().union(*map(source.unreached, source.reach.users))
        self._ran: dict[str, str] = {}
        self._known = sys.modules.keys() - source.packages - {"numpy"}
        self._packages: set[str] = set()

    @property
    def inputs(self) -> dict[Input, str]:
        """Every local module, whole, unless the fingerprint has all that is used of each."""
        return {Input("file", file): state for file, state in self._ran.items() if self.opaque}

    def ran(self, file: str, state: str) -> None:
        self._ran.setdefault(file, state)
        self.opaque |= Path(file) not in self._planned

    def compiled(self, text: str) -> None:
        """A formula for pandas, say, can name anything."""
        words = re.findall(r"\w+", text.replace("__pd_eval_local_", ""))  # Its `@name`.
        self.opaque |= not self._unreached.isdisjoint(words)

    def catch_up(self) -> None:
        """With the libraries, and with the user's code that came by some other loader."""
        for name in sys.modules.keys() - self._known:
            self._known.add(name)
            names = getattr(sys.modules.get(name), "__dict__", {})
            loader, file = names.get("__loader__"), names.get("__file__")
            if isinstance(loader, zipimporter):
                file = loader.archive
                self.opaque |= self.files.is_data(os.path.abspath(file))  # It may import ours.
            if not isinstance(file, str) or stands_in(name):
                continue
            if self.files.is_data(file) and os.path.realpath(file) not in self._ran:
                self.files.meet("file", file)
            if (package := libraries.installed(file)) and package.package not in self._packages:
                self._packages.add(package.package)
                self.libraries.update(map(libraries.name_and_version, package.distributions))
