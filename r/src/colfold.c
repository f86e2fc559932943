/* Passes Arrow streams between nanoarrow and colfold's C library.
 *
 * An error in R jumps past any cleanup, so none may be raised while a table is open. */
#define R_NO_REMAP
#include <nanoarrow/r.h>

#include <R_ext/Rdynload.h>
#include <colfold.h>

/* A character vector as a list for the library. R frees it when the call returns. */
static const char *const *text_list(SEXP texts) {
    R_xlen_t count = Rf_xlength(texts);
    const char **list = (const char **)R_alloc((size_t)count + 1, sizeof *list);
    for (R_xlen_t at = 0; at < count; at++) {
        list[at] = Rf_translateCharUTF8(STRING_ELT(texts, at));
    }
    list[count] = NULL;
    return list;
}

static void check(colfold_status status) {
    if (status != COLFOLD_OK) {
        Rf_errorcall(R_NilValue, "%s", colfold_last_error());
    }
}

static SEXP scan_table(SEXP paths, SEXP columns, SEXP where, SEXP storage) {
    const char *const *locations = text_list(paths), *const *options = text_list(storage);
    const char *const *names = text_list(columns), *const *conditions = text_list(where);
    SEXP stream = PROTECT(nanoarrow_array_stream_owning_xptr());
    struct ArrowArrayStream *rows = nanoarrow_output_array_stream_from_xptr(stream);

    colfold_table *table = NULL;
    colfold_scan *scan = NULL;
    colfold_status status = colfold_open(locations, options, &table);
    if (!status) status = colfold_scan_new(table, &scan);
    if (!status && !Rf_isNull(columns)) status = colfold_scan_columns(scan, names);
    for (; !status && *conditions; conditions++) {
        status = colfold_scan_filter(scan, colfold_sql(*conditions));
    }
    if (!status) status = colfold_scan_rows(scan, rows);
    colfold_scan_free(scan);
    colfold_close(table);

    check(status);
    UNPROTECT(1);
    return stream;
}

static SEXP write_table(SEXP stream, SEXP path, SEXP options) {
    const char *location = text_list(path)[0];
    check(colfold_write(nanoarrow_array_stream_from_xptr(stream), location, text_list(options)));
    return R_NilValue;
}

void R_init_colfold(DllInfo *library) {
    static const R_CallMethodDef methods[] = {
        {"scan_table", (DL_FUNC)(void (*)(void))scan_table, 4},
        {"write_table", (DL_FUNC)(void (*)(void))write_table, 3},
        {NULL, NULL, 0},
    };
    R_registerRoutines(library, NULL, methods, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
}
