"""Puts what pyarrow reads from an IPC stream into the terms of the reader."""

import pyarrow as pa

from schema import Field, Flat, Nested

# pyarrow has no array class for these, so they are read as integers of their size.
STAND_INS = {"month_interval": pa.int32(), "day_time_interval": pa.int64()}


def read(path):
    """The schema, the number of rows, and the arrays of each column."""
    with pa.ipc.open_stream(path) as stream:
        schema, batches = stream.schema, list(stream)
    readable = pa.schema(f.with_type(STAND_INS.get(str(f.type), f.type)) for f in schema)
    batches = [
        pa.RecordBatch._import_from_c_capsule(
            readable.__arrow_c_schema__(), batch.__arrow_c_array__()[1]
        )
        for batch in batches
    ]
    columns = [[batch.column(i) for batch in batches] for i in range(len(schema))]
    return schema, sum(batch.num_rows for batch in batches), columns


def field(source):
    ordered = pa.types.is_dictionary(source.type) and source.type.ordered
    return Field(source.name, type_of(source.type), source.nullable, ordered, source.metadata)


def type_of(source):
    name, nested, _ = str(source).partition("<")
    if not nested:
        return Flat(name)
    children = [field(source.field(i)) for i in range(source.num_fields)]
    match name:
        case "dictionary":
            return Nested(name, [Field("", type_of(source.value_type))], str(source.index_type))
        case "fixed_size_list":
            return Nested(name, children, source.list_size)
        case "map":
            return Nested(name, children, source.keys_sorted)
        case "sparse_union" | "dense_union":
            return Nested(name, children, source.type_codes)
    return Nested(name, children)


def values(array):
    n = len(array)
    match type_of(array.type).name:
        case "null" | "bool":
            return array.to_pylist()
        case "dictionary":
            entries = values(array.dictionary)
            return [None if key is None else entries[key] for key in array.indices.to_pylist()]
        case "run_end_encoded":
            rows = []
            for end, value in zip(array.run_ends.to_pylist(), values(array.values), strict=True):
                rows += [value] * (end - len(rows))
            return rows
        case "sparse_union" | "dense_union":
            codes = array.type.type_codes
            members = {code: values(array.field(i)) for i, code in enumerate(codes)}
            offsets = array.offsets.to_pylist() if array.type.mode == "dense" else range(n)
            chosen = zip(array.type_codes.to_pylist(), offsets, strict=True)
            return [(code, members[code][offset]) for code, offset in chosen]
        case "struct":
            fields = [values(array.field(i)) for i in range(array.type.num_fields)]
            rows = [tuple(column[i] for column in fields) for i in range(n)]
        case name if "list" in name or name == "map":
            # A sliced union's `type_codes` ignore its offset, so each row's items are copied.
            return [values(pa.concat_arrays([r.values])) if r.is_valid else None for r in array]
        case name if "binary" in name or "string" in name:
            return [row.as_buffer().to_pybytes() if row.is_valid else None for row in array]
        case _:
            size = array.type.byte_width
            data = array.buffers()[1].to_pybytes()[array.offset * size :] if n else b""
            rows = [data[i * size : (i + 1) * size] for i in range(n)]
    valid = array.is_valid().to_pylist()
    return [row if is_valid else None for row, is_valid in zip(rows, valid, strict=True)]


def dictionaries(array):
    """Each dictionary array of flat values in the array, in the order of their leaves."""
    if pa.types.is_dictionary(array.type):
        flat = isinstance(type_of(array.type.value_type), Flat)
        return [array] if flat else dictionaries(array.dictionary)
    if pa.types.is_struct(array.type) or pa.types.is_union(array.type):
        return [d for i in range(array.type.num_fields) for d in dictionaries(array.field(i))]
    return dictionaries(array.values) if isinstance(type_of(array.type), Nested) else []
