#!/usr/bin/env python3
"""Group by 15 million keys within memory budgets, and print time and peak memory.

Usage: group_memory.py COLFOLD [KEY...], where COLFOLD is a release build of the command, and a
KEY is serial, scattered or text; by default all three. It needs Linux, the packages in
tools/requirements.txt, and about 3 GB in the temporary folder.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bench.process import measure

GROUPS = 15_000_000
ROWS_FOR_EACH_GROUP = 2
KEYS = ["serial", "scattered", "text"]
BUDGETS = ["16GiB", "512MiB"]
# It is odd, so that multiplying by it keeps different integers different.
SCATTER = 0x9E37_79B9_7F4A_7C15


def keys_of(serials: pa.Array, key: str) -> pa.Array:
    if key == "text":
        return pc.cast(serials, pa.string())
    if key == "scattered":
        return pa.array(serials.to_numpy().astype(np.uint64) * np.uint64(SCATTER))
    return serials


def write_rows(path: Path, key: str) -> None:
    """Each group has its rows far apart, and its serial number as their amount."""
    random = np.random.default_rng(1)
    rounds = (pa.array(random.permutation(GROUPS)) for _ in range(ROWS_FOR_EACH_GROUP))
    rows = pa.concat_tables(pa.table({"k": keys_of(each, key), "amount": each}) for each in rounds)
    with pa.ipc.new_file(path, rows.schema) as writer:
        writer.write_table(rows, max_chunksize=1 << 16)


def is_right(path: Path, key: str) -> bool:
    """Whether each group is there once, in order, with its own count and sum."""
    keys, counts, sums = pa.ipc.open_file(path).read_all().columns
    serials = pc.divide(pc.cast(sums, pa.int64()), ROWS_FOR_EACH_GROUP).combine_chunks()
    return bool(
        len(keys) == GROUPS
        and pc.all(pc.less(keys[:-1], keys[1:])).as_py()
        and pc.all(pc.equal(counts, ROWS_FOR_EACH_GROUP)).as_py()
        and pc.all(pc.equal(keys, keys_of(serials, key))).as_py()
    )


def main() -> None:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(KEYS) or sys.platform != "linux":
        sys.exit(__doc__)
    colfold, lines = sys.argv[1], []
    # A command's peak starts from that of the process that starts it, so tables live in another.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as other:
        rows, table, result = (Path(folder, name) for name in ["t.arrow", "t.cfd", "r.arrow"])
        for key in sys.argv[2:] or KEYS:
            other.submit(write_rows, rows, key).result()
            as_given = ["--profile", "fast", "--row-order", "input", "--force"]
            measure([colfold, "convert", str(rows), "-o", str(table), *as_given])
            query = [colfold, "aggregate", str(table), "-a", "count(*)", "-a", "sum(amount)"]
            query += ["--group-by", "k", "--temp-dir", folder, "-o", str(result), "--force"]
            for memory in BUDGETS:
                seconds, peak = measure([*query, "--memory", memory])
                if not other.submit(is_right, result, key).result():
                    sys.exit(f"error: the groups of {key} keys in {memory} are wrong")
                lines.append(f"| {key} | {memory} | {seconds:.1f} | {peak >> 20:,} |")
    print("| key | `--memory` | seconds | peak resident, MiB |\n| --- | --- | --- | --- |")
    print("\n".join(lines))


if __name__ == "__main__":
    main()
