from collections.abc import Mapping, Sequence
from typing import Any, SupportsIndex, final

import pyarrow as pa

from ._arguments import Location

__version__: str

class DamagedFileError(OSError): ...
class NewerFileError(OSError): ...

@final
class Batch:
    def __arrow_c_array__(self, requested_schema: object = None) -> tuple[object, object]: ...

@final
class Rows:
    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...

@final
class Scan:
    def __arrow_c_schema__(self) -> object: ...
    def __iter__(self) -> Scan: ...
    def __next__(self) -> Batch: ...
    def read_all(self) -> Rows: ...
    def explain(self) -> dict[str, Any]: ...

@final
class Table:
    def __new__(cls, locations: Sequence[str], storage: dict[str, str]) -> Table: ...
    @staticmethod
    def open_each(locations: Sequence[str], storage: dict[str, str]) -> list[tuple[str, Table]]: ...
    def with_constants(self, row: pa.RecordBatchReader) -> Table: ...
    def __arrow_c_schema__(self) -> object: ...
    @property
    def rows(self) -> int: ...
    @property
    def file_bytes(self) -> int: ...
    @property
    def bytes_read(self) -> int: ...
    def sorted_by(self) -> list[tuple[str, bool]]: ...
    def page_ends(self) -> list[int]: ...
    def scan(
        self,
        columns: Sequence[str] | None,
        filter: str | None = None,
        *,
        limit: int | None = None,
        layout: str = "original",
        rows: Sequence[SupportsIndex] | None = None,
        row_range: tuple[int, int] | None = None,
    ) -> Scan: ...
    def aggregate(
        self,
        aggregates: Sequence[str],
        group_by: Sequence[str],
        filter: str | None,
        memory: str | None,
        explain: bool,
    ) -> tuple[Rows, dict[str, Any] | None]: ...
    def inspect(self) -> list[dict[str, Any]]: ...
    def verify(self) -> None: ...

@final
class Options:
    def __new__(
        cls,
        *,
        profile: str,
        keep_order: bool,
        sort_by: str,
        column_order: str,
        row_order: str,
        value_order: str,
        codec: str,
        column_codecs: dict[str, str],
        plan: str | None,
        seed: int | None,
        memory: str | None,
        threads: int | None,
        temp_dir: Location | None,
        without: Sequence[str],
    ) -> Options: ...

def write(
    input: Mapping[str, object],
    location: str,
    storage: dict[str, str],
    force: bool,
    options: Options,
) -> dict[str, Any]: ...
def plan(
    data: pa.RecordBatchReader, options: Options
) -> tuple[str, list[tuple[str, bool, str | None]]]: ...
def put(location: str, storage: dict[str, str], contents: bytes) -> None: ...
def metadata_entries(file: bytes) -> list[tuple[str, str]]: ...
def run_command(arguments: Sequence[str]) -> int: ...
