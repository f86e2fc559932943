read_colfold <- function(path, columns = NULL, where = NULL, storage = NULL) {
  check_text(path, "path")
  check_text(columns, "columns", allow_null = TRUE)
  check_text(where, "where", allow_null = TRUE)
  storage <- option_texts(storage, "storage.")
  stream <- .Call(C_scan_table, path.expand(path), columns, where, storage)
  on.exit(stream$release())
  fields <- stream$get_schema()$children
  batches <- collect_array_stream(stream, validate = FALSE)
  children <- lapply(batches, function(batch) batch$children)
  read <- function(field, at) {
    for_column(field$name, "read", column_vector(lapply(children, `[[`, at), field))
  }
  rows <- sum(vapply(batches, function(batch) as.double(batch$length), double(1)))
  frame <- vctrs::new_data_frame(Map(read, fields, seq_along(fields)), n = as.integer(rows))
  if (is.null(columns)) with_row_names(frame, fields) else frame
}

# Appending may have made them repeat, and then they stay a column.
with_row_names <- function(frame, fields) {
  at <- Position(function(field) !is.null(note_of(field, "row_names")), fields)
  if (!is.na(at) && !anyDuplicated(frame[[at]]) && !anyNA(frame[[at]])) {
    row.names(frame) <- frame[[at]]
    frame[[at]] <- NULL
  }
  frame
}

column_vector <- function(arrays, field) {
  convert <- function(to = NULL) {
    convert_array_stream(basic_array_stream(arrays, field, validate = FALSE), to)
  }
  type <- nanoarrow_schema_parse(field)$type
  if (type == "dictionary" && is.character(infer_nanoarrow_ptype(field))) {
    factor_vector(arrays, field)
  } else if (type %in% c("int32", "int64", "uint64")) {
    integer_vector(convert, type, identical(note_of(field, "class"), "integer64"))
  } else {
    # Nanoseconds are beyond a double's 53 bits, as are far dates.
    lossy <- if (type %in% c("timestamp", "duration")) "nanoarrow_warning_lossy_conversion"
    with_attributes(suppressWarnings(convert(), classes = as.character(lossy)), field)
  }
}

integer_vector <- function(convert, type, was_integer64) {
  values <- suppressWarnings(convert(double()))
  largest <- max(0, abs(values), na.rm = TRUE)
  # R takes the least integer of each width for NA.
  if (type == "int32" && largest < 2^31) {
    return(as.integer(values))
  }
  if (largest < 2^53 && !was_integer64) {
    return(values)
  }
  exact <- convert(bit64::integer64())
  if (!identical(exact < 0, values < 0)) fail("it has a value that integer64 can't hold")
  exact
}

factor_vector <- function(arrays, field) {
  dictionaries <- lapply(arrays, function(array) convert_array(array$dictionary, character()))
  entries <- unlist(dictionaries)
  levels <- unique(c(split_levels(note_of(field, "levels")), entries[!is.na(entries)]))
  codes <- Map(function(array, dictionary) {
    array <- with_order(array, FALSE)
    array$dictionary <- NULL
    keys <- convert_array(array, integer())
    replace(match(dictionary, levels)[keys + 1L], is.na(keys), match(NA, levels))
  }, arrays, dictionaries)
  is_ordered <- bitwAnd(field$flags, ordered_flag) != 0
  class <- c(if (is_ordered) "ordered", "factor")
  structure(as.integer(unlist(codes)), levels = levels, class = class)
}

with_attributes <- function(x, field) {
  if (inherits(x, "POSIXct") && !is.null(note_of(field, "zone"))) attr(x, "tzone") <- ""
  if (inherits(x, "difftime") && !is.null(note_of(field, "units"))) {
    units(x) <- note_of(field, "units")
  }
  x
}
