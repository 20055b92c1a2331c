"""Runs the suite, or the named parts of it. `--write` puts the tables into the manual."""

import argparse
import importlib
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from validation import MODULES
from validation.harness import LEAST_COVERAGE, Score, Section

PAGE = Path(__file__).parent.parent / "docs" / "validation.md"


def section(module: str) -> Section:
    return importlib.import_module(f"validation.{module}").SECTION


def score(module: str, number: int, seed: int) -> Score:
    case = section(module).cases[number]
    return case.score(case.trials, seed)


def entry(found: Score) -> str:
    text = "none" if np.isnan(found.coverage) else f"{100 * found.coverage:.1f}"
    if found.warned >= 0.005:
        text += f" ({100 * found.warned:.0f})"
    return text if found.honest >= LEAST_COVERAGE else f"**{text}**"


def table(part: Section, scores: list[Score]) -> str:
    settings = list(dict.fromkeys(case.setting for case in part.cases))
    rows: dict[str, dict[str, Score]] = {}
    for case, found in zip(part.cases, scores, strict=True):
        rows.setdefault(case.name, {})[case.setting] = found
    lines = [["case", *settings, "bias"], ["---", *["--:"] * (len(settings) + 1)]]
    for name, row in rows.items():
        unwarned = [found.bias for found in row.values() if found.warned < 0.5 < found.given]
        bias = f"{round(max(unwarned, key=abs), 2) + 0.0:.2f}" if unwarned else ""
        lines.append([name, *(entry(row[s]) if s in row else "" for s in settings), bias])
    trials = " or ".join(f"{count:,}" for count in sorted({found.trials for found in scores}))
    body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"### {part.title}\n\nEach entry is of {trials} trials.\n\n{body}\n"


def write(title: str, text: str) -> None:
    """Replace one table of the page, which ends with its tables, or add it."""
    introduction, *tables = PAGE.read_text().split("\n### ")
    by_title = {each.partition("\n")[0]: each for each in tables}
    by_title[title] = text.removeprefix("### ")
    PAGE.write_text("\n### ".join([introduction, *by_title.values()]))


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(MODULES)}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--write", action="store_true")
    arguments, failures = parser.parse_args(), []
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for module in arguments.parts or MODULES:
            part = section(module)
            jobs = [pool.submit(score, module, i, arguments.seed) for i in range(len(part.cases))]
            scores = [job.result() for job in jobs]
            print(text := table(part, scores), flush=True)
            if arguments.write:
                write(part.title, text)
            failures += [
                f"{module}: {case.name}, {case.setting}: {found.honest:.1%} hold or warn."
                for case, found in zip(part.cases, scores, strict=True)
                if found.honest < LEAST_COVERAGE
            ]
    print("\n".join(failures) or f"In every case, at least {LEAST_COVERAGE:.0%} hold or warn.")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
