import builtins
import errno
import io
import os
import threading
from pathlib import Path

import pytest
from support.serial import clean, compute
from support.study import assert_same_bits

from ecosweep import disk
from ecosweep.build.prune import unused_chunks
from ecosweep.build.results import Results
from ecosweep.errors import EcosweepError

SWEEP = "model: competition\naxes: {n: [3, 4]}\nreplicates: 5"


@pytest.fixture
def failing(monkeypatch, study):
    """Makes the first so many openings of each file among the results fail."""
    monkeypatch.setattr(disk, "PAUSES", (0, 0, 0))
    real, counts = io.open, {}

    def arm(code, times):
        def flaky(file, *args, **kwargs):
            ours = threading.current_thread() is threading.main_thread()  # Not bare xarray.
            if ours and isinstance(file, str | Path) and Path(file).is_relative_to(study.results):
                kind = Path(file).name if "partial" not in str(file) else "a draft"
                counts[kind] = counts.get(kind, 0) + 1
                if counts[kind] <= times:
                    raise OSError(code, os.strerror(code))
            return real(file, *args, **kwargs)

        counts.clear()
        monkeypatch.setattr(io, "open", flaky)
        monkeypatch.setattr(builtins, "open", flaky)

    return arm


@pytest.mark.parametrize("code", [errno.ESTALE, errno.EIO])
def test_a_disk_that_fails_now_and_then_changes_nothing(study, failing, code):
    file = study.write("a.yaml", SWEEP)
    expected = clean(file)
    failing(code, 2)
    compute(file, study.results)
    chunks = study.chunks()
    for chunk in chunks:
        chunk.touch()
    failing(code, 2)
    assert unused_chunks(Results(study.results), []) == []
    failing(code, 0)
    assert study.chunks() == chunks
    assert_same_bits(study.cube("a"), expected)


def test_a_disk_that_keeps_failing_is_named_and_no_chunk_is_blamed(study, failing):
    compute(study.write("a.yaml", SWEEP), study.results)
    for chunk in study.chunks():
        chunk.touch()
    failing(errno.EIO, 99)
    with pytest.raises(EcosweepError, match=r"The disk fails at .*zarr\.zip"):
        unused_chunks(Results(study.results), [])
    assert not list(study.results.rglob("*.damaged"))


def test_a_file_that_is_slow_to_show_is_waited_for_but_not_for_ever(tmp_path, monkeypatch):
    threading.Timer(0.3, (tmp_path / "late").touch).start()
    disk.await_file(tmp_path / "late")
    assert [path.name for path in tmp_path.iterdir()] == ["late"]
    monkeypatch.setattr(disk, "LATENCY_SECONDS", 0.1)
    with pytest.raises(EcosweepError, match="a disk that they share"):
        disk.await_file(tmp_path / "never")
