"""The command line. Each command imports what it needs, so that `--help` is instant."""

from __future__ import annotations

import atexit
import contextlib
import dataclasses
import gc
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecosweep.errors import EcosweepError
from ecosweep.notices import counted, logger, outcome, send_notices, show_warnings_as_notices

if TYPE_CHECKING:
    from ecosweep.build.config import Config
    from ecosweep.build.results import Results
    from ecosweep.sweep.spec.sweep import Sweep

app = typer.Typer(
    help="Parameter sweeps for theoretical ecology. For the whole workflow, run snakemake.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

SweepFile = Annotated[Path, typer.Argument(metavar="FILE", help="A sweep file.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The results folder. [default: results, or as configured]"),
]
ConfigFile = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="How to run. [default: config/config.yaml]"),
]
Sample = Annotated[
    int | None,
    typer.Option(min=1, help="How many replicates to repeat. [default: ten seconds' worth]"),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]


@app.command()
def run(
    file: SweepFile,
    out: Out = None,
    cores: Annotated[int | None, typer.Option(min=1, help="The most chunks at once.")] = None,
    config: ConfigFile = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Run replicates that gave no result again.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Compute what a sweep lacks, and write its cube, table and picture."""
    with _answering(as_json) as answer:
        from ecosweep.build import cubes, failures
        from ecosweep.build.direct import run_sweep
        from ecosweep.build.solver_notices import solvers_line

        sweep, settings, results = _admitted(file, out, config)
        settings = dataclasses.replace(settings, retry_failed=settings.retry_failed or retry_failed)
        computed, reused, cube, *_ = run_sweep(sweep, settings, cores)
        paths = {"cube": cube, "table": results.table(sweep.name)}
        paths |= {kind: results.answer(kind, sweep.name) for kind in sweep.answers}
        paths["picture"] = results.figure(sweep.name)[0]
        answer(
            {"computed": computed, "reused": reused, "cube": str(cube)}
            | failures.count(results.failures(sweep.name)),
            outcome(computed, reused, paths),
        )
    if line := solvers_line(sweep, results):
        logger.info(line)
    for remark in cubes.remarks(sweep, results):
        logger.warning(remark)


@app.command()
def verify(
    file: SweepFile,
    out: Out = None,
    config: ConfigFile = None,
    sample: Sample = None,
    as_json: Json = False,
) -> None:
    """Repeat a sample of the stored replicates, and fail if any differs."""
    with _answering(as_json) as answer:
        from ecosweep.build.checks import verify_sweep

        sweep, settings, _ = _admitted(file, out, config)
        answer(*verify_sweep(sweep, settings, sample))


@app.command()
def adopt(
    file: SweepFile,
    out: Out = None,
    config: ConfigFile = None,
    sample: Sample = None,
    as_json: Json = False,
) -> None:
    """After an edit or upgrade that changes no value, keep the old values, if a sample agrees."""
    with _answering(as_json) as answer:
        from ecosweep.build.checks import adopt_sweep

        sweep, settings, _ = _admitted(file, out, config)
        answer(*adopt_sweep(sweep, settings, sample))


@app.command()
def status(file: SweepFile, out: Out = None, as_json: Json = False) -> None:
    """Count the replicates of a sweep that are stored, and those that are missing."""
    with _answering(as_json) as answer:
        from ecosweep.build.direct import progress_of

        sweep, _, results = _admitted(file, out)
        stored, missing, more = progress_of(sweep, results)
        answer(
            {"stored": stored, "missing": missing}
            | ({"more_may_follow": more} if sweep.has_rounds else {}),
            f"{stored:,} stored, {missing:,} missing{', and more may follow' * more}.",
        )


@app.command()
def models(
    name: Annotated[
        str | None, typer.Argument(help="A built-in model, or FILE.py:function.")
    ] = None,
) -> None:
    """List the built-in models, or show one's parameters, outputs and citation."""
    from ecosweep.build.catalogue import describe_model, list_models

    print(list_models() if name is None else describe_model(name))


@app.command()
def replay(
    file: SweepFile,
    at: Annotated[str, typer.Option(help="The cell, such as n=12,C=0.5 or case=noisy.")] = "",
    replicate: Annotated[int, typer.Option(min=0, help="Counted from 0.")] = 0,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Compute one replicate again; save and draw its matrices, equilibrium and trajectory."""
    with _answering(as_json) as answer:
        from ecosweep.build.replay import replay_replicate
        from ecosweep.build.study import say_what_was_read
        from ecosweep.sweep.spec.sweep_file import read_sweep

        sweep = read_sweep(file)
        say_what_was_read([sweep])
        done = replay_replicate(sweep, at, replicate, _config(out).results / "replays")
        files = {"data": str(done.data), "picture": str(done.picture)}
        text = "\n".join(f"{key:<22} {value}" for key, value in (done.outputs | files).items())
        answer({"outputs": done.outputs, **files}, text)


@app.command()
def export(
    cube: Annotated[Path, typer.Argument(help="Such as results/cubes/atlas.zarr.")],
    file: Annotated[Path, typer.Argument(help="Ends in .csv or .nc.")],
) -> None:
    """Write every replicate of a cube for R or a spreadsheet."""
    from ecosweep.analysis.export import exporter
    from ecosweep.sweep.store.cube import open_cube
    from ecosweep.sweep.store.publish import staged

    values, write = open_cube(cube), exporter(file)
    with staged(file) as draft:
        write(values, draft)
    print(f"Wrote {file}.")


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    bare: Annotated[bool, typer.Option("--bare", help="One small example instead.")] = False,
) -> None:
    """Make a workflow folder, with the papers' sweep files."""
    from ecosweep.build.scaffold import create_workflow

    create_workflow(folder, bare)
    print(f"Made {folder}. In it, run: snakemake --cores all")


@app.command()
def prune(
    files: Annotated[
        list[Path] | None, typer.Argument(help="Sweep files to heed besides config/sweeps/.")
    ] = None,
    out: Out = None,
    yes: Annotated[bool, typer.Option("--yes", help="Delete them.")] = False,
) -> None:
    """List the chunks that no sweep file or cube uses."""
    from ecosweep.build.config import sweep_files
    from ecosweep.build.prune import unused_chunks
    from ecosweep.build.results import Results
    from ecosweep.sweep.spec.sweep_file import read_sweep

    sweeps = [read_sweep(path) for path in sweep_files() + (files or [])]
    unused = unused_chunks(Results(_config(out).results), sweeps)
    megabytes = sum(path.stat().st_size for path in unused) / 1e6
    amount = f"{counted(len(unused), 'unused chunk')}, {megabytes:,.1f} MB"
    for path in unused:
        print(path)
        if yes:
            path.unlink(missing_ok=True)
    print(
        f"Deleted {amount}." if yes else f"{amount}." + " Add --yes to delete them." * bool(unused)
    )


@app.command()
def check_cluster(
    config: ConfigFile = None,
    out: Out = None,
    wait: Annotated[float, typer.Option(min=0.01, help="Minutes that the job may wait.")] = 15,
) -> None:
    """Submit one job as configured, and say which step fails and what to change."""
    from ecosweep.build import check_cluster

    with _answering(False) as answer:
        check_cluster.check_cluster(_config(out, config), 60 * wait, lambda line: answer({}, line))


@app.command()
def schema() -> None:
    """Print the JSON schema of sweep files, for completion in editors."""
    from ecosweep.build.schema import sweep_schema

    print(json.dumps(sweep_schema(), indent=1))


def main() -> None:
    # Imports create millions of objects and no garbage: collecting at the usual pace, and once
    # more at exit, costs a short run a fifth of its time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        app()
    except EcosweepError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
    except MemoryError:
        print("Out of memory. Use a smaller sweep, or allow more memory.", file=sys.stderr)
        sys.exit(1)


@app.callback()
def _before_any_command() -> None:
    send_notices()
    show_warnings_as_notices()


def _config(out: Path | None, file: Path | None = None) -> Config:
    from ecosweep.build.config import read_config

    return read_config(file, {} if out is None else {"results": out})


def _admitted(
    file: Path, out: Path | None, config: Path | None = None
) -> tuple[Sweep, Config, Results]:
    from ecosweep.build.results import Results
    from ecosweep.build.study import admit

    settings = _config(out, config)
    results = Results(settings.results)
    return admit(file, results), settings, results


@contextlib.contextmanager
def _answering(as_json: bool) -> Iterator[Callable[[dict[str, Any], str], None]]:
    """Keeps standard output for the answer. What a model prints, in any process, goes to stderr."""
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w", errors="backslashreplace") as stdout:
        os.dup2(2, 1)
        try:
            yield lambda data, text: print(json.dumps(data) if as_json else text, file=stdout)
        except KeyboardInterrupt:
            from ecosweep.stopping import Stopped

            raise Stopped from None
        finally:
            sys.stdout.flush()
            os.dup2(stdout.fileno(), 1)
