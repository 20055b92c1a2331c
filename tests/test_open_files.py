"""Reading an input leaves the caller's locks on it in place."""

import fcntl
import hashlib
import subprocess
import sys

from ecosweep import limits
from ecosweep.inputs.text import read_bytes
from ecosweep.sweep.store.values import content_digest

TRY_TO_LOCK = "import fcntl as f, sys; f.lockf(open(sys.argv[1], 'a'), f.LOCK_EX | f.LOCK_NB)"


def test_a_locked_file_is_read_whole_and_stays_locked(tmp_path):
    path, content = tmp_path / "web.csv", b"1,2\n" * 100_000
    path.write_bytes(content)
    with path.open("a") as held:
        fcntl.lockf(held, fcntl.LOCK_EX)
        assert content_digest(path) == hashlib.sha256(content).hexdigest()
        assert read_bytes(path, limits.TABLE_BYTES) == content
        command = [sys.executable, "-c", TRY_TO_LOCK, path]
        assert (
            b"BlockingIOError" in subprocess.run(command, capture_output=True, check=False).stderr
        )
