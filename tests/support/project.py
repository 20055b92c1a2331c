"""A user's folder with `model.py` and `sweep.yaml`, run from inside it without a cluster."""

import json
import sys
import textwrap
from pathlib import Path

import pytest
from support.serial import compute

from ecosweep import cli

HEADER = """\
import os, subprocess, sys, time
from pathlib import Path
import numpy as np
HERE = Path(__file__).parent
"""


class Project:
    def __init__(self, folder, monkeypatch, capfd):
        self.monkeypatch, self.capfd = monkeypatch, capfd
        folder.mkdir()
        self.enter(folder)
        self.sweep()

    def enter(self, folder):
        self.folder = folder
        self.monkeypatch.chdir(folder)

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"))
        return path

    def model(self, source):
        self.write("model.py", HEADER + textwrap.dedent(source))

    def sweep(self, **keys):
        """By default in one chunk, since each costs a test some hundredths of a second."""
        keys = {"model": "model.py:f", "resources": {"time": 1e-6}, **keys}
        self.write("sweep.yaml", json.dumps(keys, indent=0))

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    def run(self, **options):
        return compute(self.folder / "sweep.yaml", self.folder / "results", **options)

    def value(self):
        return self.run().value.mean().item()

    def computed(self, **options):
        return self.run(**options).encoding["computed"]

    def command(self, name, *arguments, code=0):
        """All that `ecosweep NAME sweep.yaml` prints."""
        self.capfd.readouterr()
        self.monkeypatch.setattr(
            sys, "argv", ["ecosweep", name, "sweep.yaml", *map(str, arguments)]
        )
        with pytest.raises(SystemExit) as ending:
            cli.main()
        output = "".join(self.capfd.readouterr())
        assert ending.value.code == code, output
        return output

    def install(self, site, source, origin=None):
        """The package `mine`, as pip leaves it. `origin` is its PEP 610 record."""
        site = Path(site, "site-packages")
        self.write(site / "mine/__init__.py", source)
        info = site / "mine-1.0.dist-info"
        self.write(info / "METADATA", "Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
        self.write(info / "RECORD", "mine/__init__.py,,\n")
        if origin:
            self.write(info / "direct_url.json", json.dumps(origin))
        self.monkeypatch.syspath_prepend(site)
        sys.modules.pop("mine", None)
        return info
