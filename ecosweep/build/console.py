"""What a run under Snakemake prints: progress, warnings and, last, where to look."""

import contextlib
import logging
import sys
from collections.abc import Collection, Iterator
from pathlib import Path

from ecosweep.build.host import Host, is_chatter
from ecosweep.build.progress import ChunkProgress
from ecosweep.build.results import ANSWERS, Results


def hush(host: Host) -> None:
    """Snakemake's account of each job stays in its log. A dry run is asked for just that."""
    compiling: list[str] = []

    def is_worth_saying(record: logging.LogRecord) -> bool:
        if str(record.msg).startswith("Compiling "):
            compiling.append(record.msg)
            return len(compiling) == 1
        return not is_chatter(record)

    for console in () if host.is_dry or host.is_verbose else host.consoles:
        console.addFilter(is_worth_saying)


@contextlib.contextmanager
def above_the_bar(host: Host, progress: ChunkProgress) -> Iterator[None]:
    """Show the bar, and send Snakemake's own lines through the stream that keeps clear of it."""
    plain = sys.stderr
    handlers = [console for console in host.consoles if console.stream is plain]
    with progress, contextlib.ExitStack() as stack:
        for handler in handlers:
            handler.setStream(sys.stderr)
            stack.callback(handler.setStream, plain)
        yield


def where_to_look(results: Results, outputs: Collection[Path]) -> dict[str, object]:
    """Each kind of result among the outputs: its file if there is one, and else its folder."""
    places: dict[str, object] = {}
    for kind in ("cubes", "tables", *ANSWERS, "figures"):
        folder = results.folder / kind
        if found := [p for p in outputs if p.parent == folder and p.suffix != ".pdf"]:
            places[kind] = found[0] if len(found) == 1 else f"{folder}/ ({len(found)})"
    last = {"claims": results.claims, "report": results.report}
    return places | {name: path for name, path in last.items() if path in outputs}
