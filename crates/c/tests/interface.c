/* Calls every function of the header, with good and bad arguments: interface TABLE DAMAGED COPY
 *
 * TABLE has 150,000 rows: `id` counts from 0, `half` is id / 2 as a double, `even` is a boolean,
 * `name` is "n" and id's last digit, and `point.x` is id, or null if id is below 10. */
#include <colfold.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ROWS 150000
#define LIST(...) ((const char *[]){__VA_ARGS__, NULL})
#define EXPECT(condition)                                                                          \
    if (!(condition)) {                                                                            \
        fprintf(stderr, "line %d: %s\n%s\n", __LINE__, #condition, colfold_last_error());          \
        exit(1);                                                                                   \
    }
#define OK(call) EXPECT((call) == COLFOLD_OK)
#define FAILS(call, status, text) EXPECT((call) == (status) && strstr(colfold_last_error(), text))

static colfold_table *table;

static colfold_scan *new_scan(const colfold_table *of) {
    colfold_scan *scan;
    OK(colfold_scan_new(of, &scan));
    return scan;
}

/* The stream outlives its scan. */
static struct ArrowArrayStream run(colfold_scan *scan) {
    struct ArrowArrayStream stream;
    OK(colfold_scan_rows(scan, &stream));
    colfold_scan_free(scan);
    return stream;
}

static int64_t count_rows(struct ArrowArrayStream stream) {
    struct ArrowArray batch;
    int64_t rows = 0;
    for (;; rows += batch.length, batch.release(&batch)) {
        EXPECT(stream.get_next(&stream, &batch) == 0);
        if (!batch.release) break;
    }
    stream.release(&stream);
    EXPECT(!stream.release);
    return rows;
}

static int64_t matches(colfold_expr *condition) {
    colfold_scan *scan = new_scan(table);
    OK(colfold_scan_columns(scan, LIST("id")));
    OK(colfold_scan_filter(scan, condition));
    return count_rows(run(scan));
}

static colfold_expr *id_is(colfold_operator op, int64_t value) {
    return colfold_binary(colfold_column("id"), op, colfold_int64(value));
}

static void forget_array(struct ArrowArray *array) { array->release = NULL; }
static void forget_schema(struct ArrowSchema *schema) { schema->release = NULL; }

static void test_expressions(void) {
    const int64_t expected[] = {1, ROWS - 1, 5, 6, ROWS - 6, ROWS - 5};
    for (colfold_operator op = COLFOLD_EQUAL; op <= COLFOLD_GREATER_OR_EQUAL; op++) {
        EXPECT(matches(id_is(op, 5)) == expected[op]);
    }
    colfold_expr *even = colfold_binary(colfold_column("even"), COLFOLD_EQUAL, colfold_bool(true));
    EXPECT(matches(colfold_binary(even, COLFOLD_AND, id_is(COLFOLD_LESS, 7))) == 4);
    EXPECT(matches(colfold_binary(colfold_sql("id = 9"), COLFOLD_OR, id_is(COLFOLD_LESS, 2))) == 3);
    EXPECT(matches(colfold_not(id_is(COLFOLD_GREATER, 2))) == 3);
    EXPECT(matches(colfold_binary(colfold_column("half"), COLFOLD_LESS, colfold_double(1.1))) == 3);
    EXPECT(matches(colfold_is_null(colfold_field(colfold_column("point"), "x"))) == 10);
    EXPECT(matches(colfold_like(colfold_column("name"), "_7")) == ROWS / 10);
    colfold_expr *choices[] = {colfold_text("n1"), colfold_text("' OR true --")};
    EXPECT(matches(colfold_in(colfold_column("name"), choices, 2)) == ROWS / 10);

    const int16_t value = 12;
    const void *buffers[] = {NULL, &value};
    struct ArrowSchema type = {.format = "s", .release = forget_schema};
    struct ArrowArray array = {.length = 1, .n_buffers = 2, .buffers = buffers};
    array.release = forget_array;
    colfold_expr *twelve = colfold_value(&type, &array);
    EXPECT(!array.release && matches(colfold_binary(colfold_column("id"), 2, twelve)) == 12);
    FAILS(colfold_value(&type, &array), NULL, "one value");
    colfold_expr_free(colfold_column("unused"));
}

static void test_parts(const char *location) {
    colfold_table *again;
    OK(colfold_open(LIST(location), NULL, &again));
    colfold_scan *whole = new_scan(table);
    const char *const *parts;
    OK(colfold_scan_split(whole, 1, &parts));
    int64_t rows = 0;
    EXPECT(parts[0] && parts[1]);
    for (; *parts; parts++) {
        colfold_scan *scan = new_scan(again);
        struct ArrowArrayStream counts;
        struct ArrowArray count;
        OK(colfold_scan_part(scan, *parts));
        OK(colfold_scan_aggregate(scan, LIST("count(*)"), NULL, &counts));
        EXPECT(counts.get_next(&counts, &count) == 0);
        int64_t in_part = count_rows(run(scan));
        EXPECT(*(const int64_t *)count.children[0]->buffers[1] == in_part);
        rows += in_part;
        count.release(&count);
        counts.release(&counts);
    }
    EXPECT(rows == ROWS);
    FAILS(colfold_scan_part(whole, "nonsense"), COLFOLD_USAGE, "nonsense");
    colfold_scan_free(whole);
    colfold_close(again);
}

static void test_writing(const char *copy) {
    colfold_scan *scan = new_scan(table);
    struct ArrowArrayStream rows;
    OK(colfold_scan_limit(scan, 100));
    OK(colfold_scan_rows(scan, &rows));
    OK(colfold_write(&rows, copy, LIST("keep_order", "true")));
    EXPECT(!rows.release);
    FAILS(colfold_write(&rows, copy, LIST("force", "true")), COLFOLD_FAILED, "released");
    OK(colfold_scan_rows(scan, &rows));
    FAILS(colfold_write(&rows, copy, NULL), COLFOLD_EXISTS, "already exists");
    rows = run(scan);
    FAILS(colfold_write(&rows, copy, LIST("force")), COLFOLD_USAGE, "has no value");
    EXPECT(!rows.release);
}

static void test_bad_arguments(const char *location) {
    colfold_table *none = NULL;
    colfold_scan *scan = new_scan(table);
    struct ArrowArrayStream rows;
    FAILS(colfold_open(NULL, NULL, &none), COLFOLD_USAGE, "no file");
    FAILS(colfold_open(LIST(location), NULL, NULL), COLFOLD_USAGE, "`out` is NULL");
    FAILS(colfold_open(LIST("\xff"), NULL, &none), COLFOLD_USAGE, "not UTF-8");
    FAILS(colfold_open(LIST("absent.cfd"), NULL, &none), COLFOLD_IO, "absent.cfd");
    FAILS(colfold_open(LIST(__FILE__), NULL, &none), COLFOLD_DAMAGED, "interface.c");
    FAILS(colfold_open(LIST(location), LIST("a", "b"), &none), COLFOLD_USAGE, "no option \"a\"");
    EXPECT(!none);
    FAILS(colfold_schema(NULL, NULL), COLFOLD_USAGE, "`table` is NULL");
    FAILS(colfold_scan_limit(NULL, 1), COLFOLD_USAGE, "`scan` is NULL");
    FAILS(colfold_scan_rows(scan, NULL), COLFOLD_USAGE, "`out` is NULL");
    FAILS(colfold_write(NULL, "a.cfd", NULL), COLFOLD_USAGE, "`rows` is NULL");
    FAILS(colfold_scan_filter(scan, colfold_not(colfold_text(NULL))), COLFOLD_USAGE, "`value` is");
    FAILS(id_is((colfold_operator)99, 1), NULL, "99 is not");
    FAILS(colfold_in(colfold_column("id"), NULL, 1), NULL, "`choices` is NULL");
    OK(colfold_scan_columns(scan, LIST("nome")));
    FAILS(colfold_scan_rows(scan, &rows), COLFOLD_USAGE, "did you mean \"name\"");
    colfold_scan_free(scan);
    colfold_scan_free(NULL);
    colfold_expr_free(NULL);
    colfold_close(NULL);
}

static void test_damage(const char *location) {
    colfold_table *damaged;
    struct ArrowArray batch;
    OK(colfold_open(LIST(location), NULL, &damaged));
    struct ArrowArrayStream rows = run(new_scan(damaged));
    colfold_close(damaged);
    EXPECT(rows.get_next(&rows, NULL) != 0 && !rows.get_last_error(&rows));
    for (; rows.get_next(&rows, &batch) == 0; batch.release(&batch)) EXPECT(batch.release);
    EXPECT(rows.get_next(&rows, &batch) != 0 && strstr(rows.get_last_error(&rows), "checksum"));
    rows.release(&rows);
}

int main(int count, char **arguments) {
    struct ArrowSchema schema;
    EXPECT(count == 4 && !*colfold_last_error());
    OK(colfold_open(LIST(arguments[1]), NULL, &table));
    OK(colfold_schema(table, &schema));
    EXPECT(schema.n_children == 5 && !strcmp(schema.children[1]->name, "half"));
    schema.release(&schema);
    test_expressions();
    test_parts(arguments[1]);
    test_writing(arguments[3]);
    test_bad_arguments(arguments[1]);
    test_damage(arguments[2]);
    colfold_close(table);
    return puts(colfold_version()) < 0;
}
