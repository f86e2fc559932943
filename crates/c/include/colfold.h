/* The C interface of colfold. Link with -lcolfold_c. docs/c.md has an example.
 *
 * Text is UTF-8 and ends in a zero byte. A list is an array of texts that ends in NULL, and NULL
 * itself is an empty list. Options are a list of names and values in turn. A function copies the
 * texts that it needs, and writes to `out` only if it succeeds.
 *
 * Any number of threads may use a table at once. A scan, an expression or a stream may move between
 * threads, but serves one at a time. */
#ifndef COLFOLD_H
#define COLFOLD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Arrow's C data and stream interfaces. The guards are those of Arrow's specification, so this
 * header can be used beside any other that defines them. */
#ifndef ARROW_C_DATA_INTERFACE
#define ARROW_C_DATA_INTERFACE

#define ARROW_FLAG_DICTIONARY_ORDERED 1
#define ARROW_FLAG_NULLABLE 2
#define ARROW_FLAG_MAP_KEYS_SORTED 4

struct ArrowSchema {
    const char *format, *name, *metadata;
    int64_t flags, n_children;
    struct ArrowSchema **children, *dictionary;
    void (*release)(struct ArrowSchema *);
    void *private_data;
};

struct ArrowArray {
    int64_t length, null_count, offset, n_buffers, n_children;
    const void **buffers;
    struct ArrowArray **children, *dictionary;
    void (*release)(struct ArrowArray *);
    void *private_data;
};
#endif

#ifndef ARROW_C_STREAM_INTERFACE
#define ARROW_C_STREAM_INTERFACE

struct ArrowArrayStream {
    int (*get_schema)(struct ArrowArrayStream *, struct ArrowSchema *);
    int (*get_next)(struct ArrowArrayStream *, struct ArrowArray *);
    const char *(*get_last_error)(struct ArrowArrayStream *);
    void (*release)(struct ArrowArrayStream *);
    void *private_data;
};
#endif

/* Errors. Later versions may add codes. */

typedef enum colfold_status {
    COLFOLD_OK = 0,
    COLFOLD_USAGE = 1,   /* An argument, a query or an option makes no sense. */
    COLFOLD_IO = 2,      /* The operating system or an object store failed. */
    COLFOLD_DAMAGED = 3, /* The file is damaged, or is not a colfold file. */
    COLFOLD_NEWER = 4,   /* The file needs a later version of colfold. */
    COLFOLD_EXISTS = 5,  /* The output exists, and the option "force" was not given. */
    COLFOLD_FAILED = 6   /* Anything else. */
} colfold_status;

/* The message of this thread's latest failure, or "". It lasts until the thread's next failure. */
const char *colfold_last_error(void);

/* The version of the library, such as "0.1.1". */
const char *colfold_version(void);

/* Tables */

typedef struct colfold_table colfold_table;

/* Opens a list of files, folders and URLs as one table. The options are settings of the object
 * store, with names such as "storage.region". */
colfold_status colfold_open(const char *const *locations, const char *const *options,
                            colfold_table **out);

/* The columns, as a struct. The caller releases it. */
colfold_status colfold_schema(const colfold_table *table, struct ArrowSchema *out);

/* Closes a table, or does nothing for NULL. Its scans and streams go on working. */
void colfold_close(colfold_table *table);

/* Writes the rows to a file, a folder or a URL. The output appears whole or not at all. The options
 * are those of `colfold convert`, with names such as "keep_order", and those of colfold_open.
 * The stream is released, whether or not this succeeds. */
colfold_status colfold_write(struct ArrowArrayStream *rows, const char *location,
                             const char *const *options);

/* Expressions
 *
 * Each function takes over the expressions that it is given. It returns NULL if it fails or is
 * given NULL, so calls can be nested and only the outermost checked. */

typedef struct colfold_expr colfold_expr;

typedef enum colfold_operator {
    COLFOLD_EQUAL = 0,
    COLFOLD_NOT_EQUAL = 1,
    COLFOLD_LESS = 2,
    COLFOLD_LESS_OR_EQUAL = 3,
    COLFOLD_GREATER = 4,
    COLFOLD_GREATER_OR_EQUAL = 5,
    COLFOLD_AND = 6,
    COLFOLD_OR = 7
} colfold_operator;

/* The column of exactly this name, and a field of a struct. */
colfold_expr *colfold_column(const char *name);
colfold_expr *colfold_field(colfold_expr *parent, const char *name);

colfold_expr *colfold_bool(bool value);
colfold_expr *colfold_int64(int64_t value);
colfold_expr *colfold_double(double value);
colfold_expr *colfold_text(const char *value);

/* The one value of an array of any flat type, such as a decimal or a timestamp. The array is
 * released, and the schema is not. */
colfold_expr *colfold_value(const struct ArrowSchema *type, struct ArrowArray *array);

colfold_expr *colfold_binary(colfold_expr *left, colfold_operator op, colfold_expr *right);
colfold_expr *colfold_not(colfold_expr *condition);
colfold_expr *colfold_is_null(colfold_expr *value);
colfold_expr *colfold_in(colfold_expr *value, colfold_expr **choices, size_t count);

/* SQL's LIKE, in which % stands for any text and _ for any character. */
colfold_expr *colfold_like(colfold_expr *text, const char *pattern);

/* An expression in SQL, such as "units > 1". */
colfold_expr *colfold_sql(const char *text);

/* Frees an expression that was given to nothing, or does nothing for NULL. */
void colfold_expr_free(colfold_expr *expr);

/* Scans */

typedef struct colfold_scan colfold_scan;

/* Starts a request for all rows and columns, which the next four functions narrow. */
colfold_status colfold_scan_new(const colfold_table *table, colfold_scan **out);

/* Gives these columns, in this order. "a.b" names a field of a struct. */
colfold_status colfold_scan_columns(colfold_scan *scan, const char *const *names);

/* Gives the rows where this condition is true, as well as any given before, and takes it over. */
colfold_status colfold_scan_filter(colfold_scan *scan, colfold_expr *condition);

/* Stops after this many rows. */
colfold_status colfold_scan_limit(colfold_scan *scan, uint64_t rows);

/* Reads only a part that colfold_scan_split named, in this process or in another that opened the
 * same locations. */
colfold_status colfold_scan_part(colfold_scan *scan, const char *part);

/* Cuts the scan into parts of about this many rows, without those that its filter rules out. The
 * list of their names belongs to the scan, and lasts until it is split again or freed. */
colfold_status colfold_scan_split(colfold_scan *scan, uint64_t rows_per_part,
                                  const char *const **out);

/* Runs the scan. Damage that is found later is an error of the stream's get_next. */
colfold_status colfold_scan_rows(const colfold_scan *scan, struct ArrowArrayStream *out);

/* Computes a list of aggregates, such as "sum(units) AS units", over the scan's rows. The result
 * has the columns of the list `group_by` first, and the limit applies to its rows. */
colfold_status colfold_scan_aggregate(const colfold_scan *scan, const char *const *aggregates,
                                      const char *const *group_by, struct ArrowArrayStream *out);

/* Frees a scan, or does nothing for NULL. Its streams go on working. */
void colfold_scan_free(colfold_scan *scan);

#ifdef __cplusplus
}
#endif

#endif
