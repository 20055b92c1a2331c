"""Which installed packages are libraries, known by their versions, and which the user's own."""

import functools
import importlib.metadata
import os
import re
from importlib.metadata import Distribution
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecosweep.fingerprint.reach import PACKAGE

_INSTALLED = re.compile(r"(.*/(?:site|dist)-packages)/(([^/.]+).*)")


class Installed(NamedTuple):
    """A file under `site-packages`."""

    site: str
    path: str
    """From there."""
    package: str

    @property
    def distributions(self) -> list[Distribution]:
        return _packages(self.site).get(self.package, [])

    @property
    def is_users(self) -> bool:
        """Whether it came from a folder, a file or a repository, or was put there by hand."""
        return _is_users(self.site, self.package)


def installed(path: str) -> Installed | None:
    found = _INSTALLED.fullmatch(path)
    return Installed(*found.groups()) if found else None


def read_ahead() -> None:
    """What a process should do once, before it forks many."""
    if numpy := installed(np.__file__):
        _packages(numpy.site)
    _our_requirements()


def version(name: str) -> str:
    try:
        return name_and_version(importlib.metadata.distribution(name))[1]
    except importlib.metadata.PackageNotFoundError:
        return "none"


def name_and_version(distribution: Distribution) -> tuple[str, str]:
    """Its own properties parse all the metadata each time, which can be a long licence."""
    header = (distribution.read_text("METADATA") or "").partition("\n\n")[0]
    name, number = (re.search(rf"(?m)^{key}: (\S+)$", header) for key in ("Name", "Version"))
    return (name[1], number[1]) if name and number else (distribution.name, distribution.version)


@functools.cache
def _is_users(site: str, package: str) -> bool:
    if package in (PACKAGE.name, "__pycache__") or "-" in package:
        return False
    found = _packages(site).get(package)
    return not found or any(map(_came_directly, found))


def _came_directly(distribution: Distribution) -> bool:
    """By PEP 610. Conda, and the tools that build a cluster's software, leave the same mark."""
    return (
        distribution.read_text("direct_url.json") is not None
        and (distribution.read_text("INSTALLER") or "").strip() != "conda"
        and _folded(distribution.name) not in _our_requirements()
    )


@functools.cache
def _our_requirements() -> set[str]:
    required = importlib.metadata.requires(PACKAGE.name) or []
    return {_folded(re.split(r"[^\w.-]", each)[0]) for each in required}


def _folded(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def _packages(site: str) -> dict[str, list[Distribution]]:
    return _listed(site, Path(site).stat().st_mtime_ns) if Path(site).is_dir() else {}


@functools.cache
def _listed(site: str, _: int) -> dict[str, list[Distribution]]:
    """As `packages_distributions`, in a twentieth of its time."""
    packages: dict[str, list[Distribution]] = {}
    for entry in os.scandir(site):
        if entry.name.endswith((".dist-info", ".egg-info")):
            distribution = Distribution.at(entry.path)
            listing = distribution.read_text("RECORD") or distribution.read_text("top_level.txt")
            for name in set(re.findall(r"(?m)^\w+", listing or entry.name)):
                packages.setdefault(name, []).append(distribution)
    return packages
