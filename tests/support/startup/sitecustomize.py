"""Run by each Python that the tests start. It spares Snakemake, Dask's workers and Jupyter the
search for garbage as they import and as they leave, which is half the time of a short command."""

import atexit
import gc
import os
import sys

sys.path[:] = [entry for entry in sys.path if entry != os.path.dirname(__file__)]  # noqa: PTH120
if not sys.flags.safe_path:  # Where models run, all stays as it is for a user.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
