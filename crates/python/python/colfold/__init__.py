"""A columnar file format that reorders rows to make tables small and queries fast.

`write` stores any Arrow data, and `open` gives a `Table` to scan or aggregate. Rows are
reordered unless you pass `keep_order=True`.
"""

import importlib
from typing import TYPE_CHECKING

from ._native import DamagedFileError, NewerFileError, __version__
from ._table import Explain, Table, open
from ._write import Summary, WriteOptions, write

__all__ = [
    "DamagedFileError",
    "Explain",
    "NewerFileError",
    "Summary",
    "Table",
    "WriteOptions",
    "__version__",
    "open",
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
