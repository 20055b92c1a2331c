"""Further limits on the size of input.

They are not in `ecosweep.limits`, because the cache key of every built-in model hashes that file,
and an edit to it recomputes all that users have stored.
"""

from ecosweep.limits import Limit

PYTHON_VALUES = Limit("ECOSWEEP_MAX_PYTHON_VALUES", 5_000_000, "values in Python lists")
TABLE_CELLS = Limit("ECOSWEEP_MAX_TABLE_CELLS", 5_000_000, "or more cells in a table")
LIST_ROWS = Limit("ECOSWEEP_MAX_LIST_ROWS", 1_000_000, "rows in a list of pairs")
WORKBOOK_BYTES = Limit("ECOSWEEP_MAX_WORKBOOK_BYTES", 250_000_000, "bytes in an unpacked workbook")
WORKBOOK_RATIO = Limit("ECOSWEEP_MAX_WORKBOOK_RATIO", 100, "times compression in a workbook")
MODEL_BYTES = Limit("ECOSWEEP_MAX_MODEL_BYTES", 10_000_000, "bytes in a model's Python file")
GRAPH_BYTES = Limit("ECOSWEEP_MAX_GRAPH_BYTES", 10_000_000, "bytes in a graph file")
GML_WORDS = Limit("ECOSWEEP_MAX_GML_WORDS", 2_000_000, "or more keys and values in a GML file")
GRAPH_EDGES = Limit("ECOSWEEP_MAX_GRAPH_EDGES", 200_000, "edges in a graph file")
