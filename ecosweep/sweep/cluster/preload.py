"""Imported by the fork server of local workers, for its effects."""

import atexit
import gc
import importlib
import signal

# A terminal's Ctrl-C reaches every process, but it is for the driver to stop the others.
signal.signal(signal.SIGINT, signal.SIG_IGN)
# Imports create millions of objects and no garbage.
gc.set_threshold(100_000)
for module in ("distributed", "pandas", "numcodecs", "ecosweep.sweep.work.compute"):
    importlib.import_module(module)
# A worker that searched them would copy every page, and the server would be slow to leave.
gc.freeze()
atexit.register(gc.freeze)
