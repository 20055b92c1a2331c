"""One self-contained page: each paper's question, figures and claims, and the run's provenance."""

import base64
import datetime
import json
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from xarray import Dataset

from ecosweep import papers
from ecosweep.analysis.summary import count_statuses
from ecosweep.build.claims import read_claims
from ecosweep.papers.contract import Cubes


def write_report(images: Mapping[str, Path], claims: Path, cubes: Cubes, path: Path) -> None:
    verdicts = read_claims(claims)
    sections = [_section(name, images, verdicts) for name in papers.NAMES]
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    page = pages.get_template("report.html.jinja").render(
        sections=[section for section in sections if section["figures"] or section["claims"]],
        pictures={name: _embedded(images[name]) for name in cubes if name in images},
        sweeps=[_provenance(name, cube) for name, cube in cubes.items()],
        written=f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC",
    )
    path.write_text(page, encoding="utf-8")


def _section(
    name: str, images: Mapping[str, Path], verdicts: list[dict[str, str]]
) -> dict[str, Any]:
    paper = papers.paper(name)
    figures = {f"{name}_{figure.number}": figure for figure in paper.figures}
    claims = [row for row in verdicts if row["paper"] == name]
    return {
        "name": name,
        "paper": paper,
        "figures": [
            {"name": key, "caption": figure.caption, "image": _embedded(images[key])}
            for key, figure in figures.items()
            if key in images
        ],
        "claims": claims,
        "tally": Counter(row["verdict"] for row in claims),
    }


def _provenance(name: str, cube: Dataset) -> dict[str, Any]:
    return {
        "name": name,
        "model": cube.attrs["model"],
        "sizes": dict(cube["status"].sizes),
        "statuses": {name: int(n.sum()) for name, n in count_statuses(cube).items() if n.any()},
        "fingerprint": cube.attrs["fingerprint"],
        **{key: json.loads(cube.attrs[key]) for key in ("sweep", "versions", "input_files")},
    }


def _embedded(image: Path) -> str:
    return f"data:image/png;base64,{base64.b64encode(image.read_bytes()).decode()}"
