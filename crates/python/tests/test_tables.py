"""Tables that grow, against pyarrow's union of what was appended."""

import datetime

import pyarrow as pa
import pytest
from helpers import in_order

import colfold

DAY = datetime.datetime(2024, 1, 1, 12)
CITIES = ["Oslo", "a/b", None, ""]


def visits(day, guests="int32", **more):
    columns = {
        "at": [DAY + datetime.timedelta(days=day)] * 4,
        "city, town": CITIES,
        "guests": pa.array([day, 1, 2, 3], guests),
    }
    return pa.table(columns | more)


def test_appends_and_a_compaction_keep_every_row(tmp_path):
    table = f"{tmp_path}/visits/"
    days = [visits(0), visits(1), visits(2, "int64", note=list("abcd"))]
    colfold.write(days[0], table, append=True, partition_by=["city, town"], index=["guests"])
    for day in days[1:]:
        colfold.write(day, table, append=True)
    expected = in_order(pa.concat_tables(days, promote_options="permissive"))
    assert in_order(colfold.open(table).to_arrow()) == expected

    done = colfold.compact(table)
    assert (done.files_before, done.files_after, done.rows_rewritten) == (12, 4, 12)
    assert in_order(colfold.open(table).to_arrow()) == expected
    with pytest.raises(ValueError, match='"guests"'):
        colfold.write(visits(3.5, "float64", note=list("abcd")), table, append=True)


def test_a_table_is_replaced_only_on_request(tmp_path):
    table = f"{tmp_path}/visits/"
    colfold.write(visits(0), table)
    with pytest.raises(FileExistsError, match="force=True"):
        colfold.write(visits(1), table)
    colfold.write(visits(1), table, force=True)
    assert in_order(colfold.open(table).to_arrow()) == in_order(visits(1))


def test_a_filter_leaves_other_partitions_unopened(tmp_path):
    table = tmp_path / "visits"
    colfold.write(pa.concat_tables(map(visits, range(3))), table, partition_by="day(at)")
    for path in table.glob("*-0[13]/*.cfd"):
        path.write_bytes(b"damaged")
    opened = colfold.open(table)
    assert opened.to_arrow(where="at >= '2024-01-02' AND at < '2024-01-03'").num_rows == 4
    with pytest.raises(colfold.DamagedFileError):
        _ = opened.num_rows
