"""One self-contained page: each paper's question, figures and claims, and the run's provenance."""

import base64
import datetime
import json
import mimetypes
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from xarray import Dataset

from ecosweep import papers
from ecosweep.analysis.summary import NOT_RUN, count_statuses
from ecosweep.papers.contract import Cubes
from ecosweep.papers.judging.verdicts import judge, tally


def write_report(
    images: Mapping[str, Path], own: Mapping[Path, str], cubes: Cubes, path: Path
) -> None:
    sections = [_section(name, images, cubes) for name in papers.NAMES]
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    page = pages.get_template("report.html.jinja").render(
        sections=[section for section in sections if section["figures"] or section["claims"]],
        pictures={name: _embedded(images[name]) for name in cubes if name in images},
        own=[(file.stem, caption, _embedded(file)) for file, caption in own.items()],
        sweeps=[_provenance(name, cube) for name, cube in cubes.items()],
        written=f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC",
    )
    path.write_text(page, encoding="utf-8")


def _section(name: str, images: Mapping[str, Path], cubes: Cubes) -> dict[str, Any]:
    paper = papers.paper(name)
    figures = {f"{name}_{figure.number}": figure for figure in paper.figures}
    swept = any(sweep in cubes for claim in paper.claims for sweep in claim.sweeps)
    claims = [judge(claim, cubes) for claim in paper.claims if swept]
    return {
        "name": name,
        "paper": paper,
        "label": cited[0] if (cited := re.match(r".*? \d{4}", paper.citation)) else paper.title,
        "figures": [
            {"name": key, "caption": figure.caption, "image": _embedded(images[key])}
            for key, figure in figures.items()
            if key in images
        ],
        "claims": claims,
        "upshot": " ".join(filter(None, (each.claim.upshot.get(each.verdict) for each in claims))),
        "tally": tally(claims),
    }


def _provenance(name: str, cube: Dataset) -> dict[str, Any]:
    counts = {status: int(n.sum()) for status, n in count_statuses(cube).items() if n.any()}
    return {
        "name": name,
        "model": cube.attrs["model"],
        "sizes": dict(cube["status"].sizes),
        "statuses": {status: count for status, count in counts.items() if status != NOT_RUN},
        "fingerprint": cube.attrs["fingerprint"],
        **{key: json.loads(cube.attrs[key]) for key in ("sweep", "versions", "input_files")},
    }


def _embedded(image: Path) -> str:
    kind, _ = mimetypes.guess_type(image)
    return f"data:{kind};base64,{base64.b64encode(image.read_bytes()).decode()}"
