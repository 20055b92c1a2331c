"""What the results in the archives of `tests/promises` were computed with."""

import sys

import numpy as np

AS_IN_THE_RELEASES = sys.version_info[:2] == (3, 11) and np.__version__ == "2.4.6"
"""With another Python or NumPy, the stored values of a user's model are recomputed."""
