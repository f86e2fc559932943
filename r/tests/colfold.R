library(colfold)

new_file <- function() tempfile(fileext = ".cfd")

round_trip <- function(frame, ...) {
  path <- new_file()
  write_colfold(frame, path, keep_order = TRUE)
  read_colfold(path, ...)
}

expect_same <- function(found, expected) {
  if (!identical(found, expected)) {
    str(found)
    str(expected)
    stop("not the same: ", deparse(substitute(found)))
  }
}

expect_error <- function(code, text) {
  message <- tryCatch(paste("no error, but", class(code)), error = conditionMessage)
  if (!grepl(text, message, fixed = TRUE)) stop("expected \"", text, "\", but got: ", message)
}

# Every kind of column comes back, also without its rows.
moments <- c(0.3, NA, 1711848600.000001, -86400)
kinds <- data.frame(
  flag = c(TRUE, NA, FALSE, TRUE),
  count = c(1L, NA, .Machine$integer.max, -.Machine$integer.max),
  real = c(NaN, NA, -Inf, 0.1),
  text = c("", NA, "NA", "\u00e9\u4e16"),
  size = factor(c("s", NA, "a,b", "s"), levels = c("unused", "s", "", "%2C", "a,b", "\u00e9")),
  rank = factor(c("low", "high", NA, "low"), levels = c("low", "mid", "high"), ordered = TRUE),
  known = addNA(factor(c("x", NA, "x", "y"))),
  none = factor(rep(NA, 4)),
  day = as.Date(c("2024-02-29", NA, "1500-01-01", "9999-12-31")),
  paris = .POSIXct(moments, "Europe/Paris"),
  local = .POSIXct(moments, ""),
  wait = as.difftime(c(1.5, NA, -2, 0), units = "hours"),
  clock = hms::hms(c(0, NA, 86399.5, 1)),
  big = bit64::as.integer64(c("9007199254740993", NA, "-1", "0"))
)
kinds$bytes <- blob::blob(as.raw(0:2), NULL, raw(), as.raw(255))
kinds$items <- vctrs::list_of(c(1, NaN, NA), NULL, double(), 2)
kinds$point <- data.frame(x = c(1L, NA, 3L, 4L), label = c("a", "b", NA, "d"))
back <- round_trip(kinds)
empty <- round_trip(kinds[0, ])
filtered <- round_trip(kinds, where = "count = 7")
for (name in names(kinds)) {
  expect_same(back[name], kinds[name])
  expect_same(empty[name], kinds[0, name, drop = FALSE])
  expect_same(filtered[name], empty[name])
}
expect_same(round_trip(mtcars)[names(mtcars)], mtcars[names(mtcars)])
expect_same(names(round_trip(mtcars)), names(mtcars))
latin <- data.frame(text = iconv("\u00e9", "UTF-8", "latin1"))
expect_same(round_trip(latin)$text, "\u00e9")

# Many levels and several pages, in the order that the writer chooses.
set.seed(1)
labels <- sprintf("level %d", sample(2000))
long <- data.frame(id = 1:70000, label = factor(sample(labels[-1], 70000, TRUE), labels))
path <- new_file()
write_colfold(long, path, profile = "fast", sort_by = c("label", "id"))
back <- read_colfold(path)
expect_same(back$label[order(back$id)], long$label)
expect_same(
  sort(read_colfold(path, "id", c("id > 60000", "label LIKE 'level 7%'"))$id),
  long$id[long$id > 60000 & startsWith(as.character(long$label), "level 7")]
)
expect_same(dim(read_colfold(c(path, path), character())), c(140000L, 0L))

# A forked process has none of its parent's threads.
counts <- parallel::mclapply(1:2, function(at) nrow(read_colfold(path)), mc.cores = 2)
expect_same(counts, list(70000L, 70000L))

# Errors name the cause, and leave no file.
absent <- new_file()
expect_error(write_colfold(long, path), "already exists")
expect_error(write_colfold(data.frame(z = 1i), absent), "\"z\": colfold has no type for complex")
expect_error(write_colfold(data.frame(d = as.Date(Inf)), absent), "\"d\": it has an infinite")
expect_error(write_colfold(data.frame(d = .Date(1e12)), absent), "cannot write column \"d\"")
expect_error(write_colfold(iris, absent, colour = "red"), "no option \"colour\"")
expect_error(write_colfold(iris, absent, keep_order = NA), "`keep_order` must be")
expect_error(write_colfold(1:3, absent), "must be a data frame")
expect_error(read_colfold(absent), absent)
expect_error(read_colfold(path, "lable"), "did you mean \"label\"")
expect_error(read_colfold(path, where = "id >"), "id >")
expect_error(read_colfold(path, columns = 1), "`columns` must be")
stopifnot(!file.exists(absent))
bytes <- readBin(path, "raw", file.size(path))
bytes[1000] <- !bytes[1000]
writeBin(bytes, absent)
expect_error(read_colfold(absent), "checksum")
write_colfold(iris, path, force = TRUE)
expect_same(nrow(read_colfold(path)), 150L)
