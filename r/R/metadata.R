# What R knows of a column and Arrow's type doesn't say, kept in the metadata of its field.

ordered_flag <- 1L

with_note <- function(array, key, value) {
  schema <- infer_nanoarrow_schema(array)
  metadata <- schema$metadata
  metadata[[paste0("colfold.r.", key)]] <- value
  nanoarrow_array_set_schema(array, nanoarrow_schema_modify(schema, list(metadata = metadata)))
  array
}

note_of <- function(schema, key) schema$metadata[[paste0("colfold.r.", key)]]

# nanoarrow can neither give a dictionary to an ordered array nor take it away.
with_order <- function(array, is_ordered) {
  schema <- infer_nanoarrow_schema(array)
  schema$flags <- bitwOr(bitwAnd(schema$flags, bitwNot(ordered_flag)), is_ordered * ordered_flag)
  nanoarrow_array_set_schema(array, schema)
  array
}

# Each level is followed by a comma, and commas and percent signs in it are escaped as in a URL.
join_levels <- function(levels) {
  escaped <- gsub(",", "%2C", gsub("%", "%25", enc2utf8(levels), fixed = TRUE), fixed = TRUE)
  paste0(ifelse(is.na(levels), "%NA", escaped), ",", collapse = "", recycle0 = TRUE)
}

split_levels <- function(text) {
  escaped <- as.character(unlist(strsplit(as.character(text), ",", fixed = TRUE)))
  levels <- gsub("%25", "%", gsub("%2C", ",", escaped, fixed = TRUE), fixed = TRUE)
  replace(levels, escaped == "%NA", NA)
}
