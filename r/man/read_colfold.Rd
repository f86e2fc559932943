\name{read_colfold}
\alias{read_colfold}
\alias{write_colfold}
\title{Read and write colfold files}
\description{
Reads a colfold table as a data frame, or writes one. Rows are reordered when they are written, as
that is what makes the file small, unless \code{keep_order} is \code{TRUE}.
}
\usage{
read_colfold(path, columns = NULL, where = NULL, storage = NULL)
write_colfold(frame, path, keep_order = FALSE, ..., storage = NULL)
}
\arguments{
\item{path}{A file, a folder or a URL. Several are read as one table.}
\item{columns}{The names of the columns to read, or \code{NULL} for all.}
\item{where}{Conditions in SQL, all of which a row must meet.}
\item{storage}{A named list of settings for an object store, such as \code{region}.}
\item{frame}{A data frame.}
\item{keep_order}{Whether readers get the rows in the order of \code{frame}.}
\item{\dots}{Options of \command{colfold convert}, such as \code{force = TRUE} to replace a file.}
}
\value{
\code{read_colfold} returns a data frame. \code{write_colfold} returns \code{frame}, invisibly.
}
\examples{
path <- tempfile(fileext = ".cfd")
write_colfold(iris, path)
read_colfold(path, columns = "Species", where = "\"Petal.Width\" > 2.4")
}
