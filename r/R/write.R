write_colfold <- function(frame, path, keep_order = FALSE, ..., storage = NULL) {
  if (!is.data.frame(frame)) fail("`frame` must be a data frame")
  check_text(path, "path")
  if (length(path) != 1) fail("`path` must be one path or URL")
  options <- c(
    option_texts(list(keep_order = keep_order, ...)),
    option_texts(storage, "storage.")
  )
  columns <- column_arrays(frame)
  # Numbers as row names are only what is left of taking a subset.
  if (is.character(attr(frame, "row.names"))) {
    labels <- list(with_note(as_nanoarrow_array(row.names(frame)), "row_names", "true"))
    names(labels) <- make.unique(c(names(frame), "row_names"))[[length(frame) + 1]]
    columns <- c(columns, labels)
  }
  rows <- basic_array_stream(list(struct_array(columns, nrow(frame))))
  .Call(C_write_table, rows, path.expand(path), options)
  invisible(frame)
}

column_arrays <- function(frame) {
  Map(function(name, column) for_column(name, "write", column_array(column)), names(frame), frame)
}

column_array <- function(x) {
  if (inherits(x, "AsIs")) class(x) <- setdiff(class(x), "AsIs")
  if (is.data.frame(x)) {
    struct_array(column_arrays(x), nrow(x))
  } else if (length(dim(x)) > 1 || is.complex(x) || is.raw(x)) {
    fail("colfold has no type for ", class(x)[[1]])
  } else if (is.factor(x)) {
    factor_array(x)
  } else if (inherits(x, c("POSIXt", "difftime", "Date"))) {
    time_array(x)
  } else if (inherits(x, "integer64")) {
    with_note(as_nanoarrow_array(x), "class", "integer64")
  } else if (is.list(x)) {
    list_array(x)
  } else {
    plain_array(as.vector(unclass(x)))
  }
}

# nanoarrow would make NaN null too.
plain_array <- function(x) {
  if (!is.double(x) || !any(is.nan(x))) {
    return(as_nanoarrow_array(x))
  }
  assemble(na_double(), is.na(x) & !is.nan(x), list(x))
}

factor_array <- function(x) {
  array <- as_nanoarrow_array(structure(x, class = "factor"))
  with_note(with_order(array, is.ordered(x)), "levels", join_levels(levels(x)))
}

time_array <- function(x) {
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (any(is.infinite(x))) fail("it has an infinite date or time")
  if (inherits(x, "Date")) {
    return(as_nanoarrow_array(x))
  }
  seconds <- if (inherits(x, "difftime")) as.double(x, units = "secs") else as.double(x)
  # nanoarrow would cut off the fraction, and so make 0.3 s into 299,999 microseconds.
  array <- as_nanoarrow_array(round(seconds * 1e6), schema = na_int64())
  zone <- c(attr(x, "tzone"), "")[[1]]
  if (inherits(x, "hms")) {
    nanoarrow_array_set_schema(array, na_time64("us"))
    array
  } else if (inherits(x, "difftime")) {
    nanoarrow_array_set_schema(array, na_duration("us"))
    with_note(array, "units", units(x))
  } else {
    nanoarrow_array_set_schema(array, na_timestamp("us", if (nzchar(zone)) zone else "UTC"))
    if (nzchar(zone)) array else with_note(array, "zone", "local")
  }
}

list_array <- function(x) {
  is_null <- vapply(x, is.null, logical(1))
  if (inherits(x, "blob") || (!all(is_null) && all(vapply(x[!is_null], is.raw, logical(1))))) {
    return(as_nanoarrow_array(blob::as_blob(x)))
  }
  items <- vctrs::list_unchop(unname(as.list(x)), ptype = attr(x, "ptype"))
  items <- column_array(if (is.null(items)) logical() else items)
  offsets <- c(0L, cumsum(vctrs::list_sizes(as.list(x))))
  assemble(na_list(infer_nanoarrow_schema(items)), is_null, list(unname(offsets)), list(items))
}

struct_array <- function(columns, rows) {
  assemble(na_struct(lapply(columns, infer_nanoarrow_schema)), logical(rows), list(), columns)
}

# An array from its buffers, less the one that says which values are null.
assemble <- function(schema, is_null, buffers, children = list()) {
  validity <- if (any(is_null)) as_nanoarrow_array(!is_null)$buffers[[2]]
  nanoarrow_array_modify(nanoarrow_array_init(schema), list(
    length = length(is_null),
    null_count = sum(is_null),
    buffers = c(list(validity), buffers),
    children = children
  ))
}
