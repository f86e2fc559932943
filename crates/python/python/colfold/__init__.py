"""A columnar file format that reorders rows to make tables small and queries fast.

`convert` takes Parquet, CSV and other files, `write` stores any Arrow data, and `open` gives a
`Table` to scan or aggregate. Rows are reordered unless you pass `keep_order=True`.
"""

import importlib
from typing import TYPE_CHECKING

from ._compact import Compacted, compact
from ._convert import Report, analyze, compare, convert, verify
from ._native import DamagedFileError, MismatchError, NewerFileError, __version__
from ._options import FolderOptions, ReadOptions, WriteOptions
from ._progress import InputWarning
from ._table import Explain, Table, open
from ._write import Summary, write

__all__ = [
    "Compacted",
    "DamagedFileError",
    "Explain",
    "FolderOptions",
    "InputWarning",
    "MismatchError",
    "NewerFileError",
    "ReadOptions",
    "Report",
    "Summary",
    "Table",
    "WriteOptions",
    "__version__",
    "analyze",
    "compact",
    "compare",
    "convert",
    "open",
    "verify",
    "write",
]

if TYPE_CHECKING:
    from . import ray as ray
else:

    def __getattr__(name: str) -> object:
        # Ray is optional and slow to import, so `colfold.ray` is loaded when it is first used.
        if name == "ray":
            return importlib.import_module(".ray", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
