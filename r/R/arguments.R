# Checks of arguments, and options as the C library takes them.

fail <- function(...) stop(..., call. = FALSE)

check_text <- function(value, name, allow_null = FALSE) {
  if (!(allow_null && is.null(value)) && (!is.character(value) || anyNA(value))) {
    fail("`", name, "` must be a character vector without NA")
  }
}

# Names and values in turn. A vector of several values is a list of columns.
option_texts <- function(options, prefix = "") {
  options <- Filter(Negate(is.null), as.list(options))
  if (length(options) > 0 && (is.null(names(options)) || !all(nzchar(names(options))))) {
    fail("every option needs a name")
  }
  as_text <- function(name, value) {
    if (!is.atomic(value) || length(value) == 0 || anyNA(value)) {
      fail("`", name, "` must be a vector without NA")
    }
    text <- switch(typeof(value),
      logical = tolower(value),
      double = format(value, scientific = FALSE, trim = TRUE, digits = 15),
      as.character(value)
    )
    c(paste0(prefix, name), paste(text, collapse = ","))
  }
  as.character(unlist(Map(as_text, names(options), options)))
}

# Runs the conversion of a column, and names the column in its errors and warnings.
for_column <- function(name, verb, conversion) {
  refuse <- function(cause) {
    fail("cannot ", verb, " column \"", name, "\": ", conditionMessage(cause))
  }
  warn <- function(cause) {
    # In writing, nanoarrow only warns when it has replaced a value by NA.
    if (verb == "write") stop(conditionMessage(cause))
    warning("column \"", name, "\": ", conditionMessage(cause), call. = FALSE)
    invokeRestart("muffleWarning")
  }
  tryCatch(withCallingHandlers(conversion, warning = warn), error = refuse)
}
