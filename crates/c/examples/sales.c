/* Prints how many orders of several units each region has. */
#include <colfold.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void check(colfold_status status) {
    if (status != COLFOLD_OK) {
        fprintf(stderr, "error: %s\n", colfold_last_error());
        exit(1);
    }
}

int main(int count, char **arguments) {
    const char *locations[] = {count > 1 ? arguments[1] : "sales.cfd", NULL};
    const char *aggregates[] = {"count(*) AS orders", NULL};
    const char *groups[] = {"region", NULL};
    colfold_table *table;
    colfold_scan *scan;
    struct ArrowArrayStream stream;
    struct ArrowArray batch;

    check(colfold_open(locations, NULL, &table));
    check(colfold_scan_new(table, &scan));
    check(colfold_scan_filter(scan, colfold_sql("units > 1")));
    check(colfold_scan_aggregate(scan, aggregates, groups, &stream));
    colfold_scan_free(scan);
    colfold_close(table);

    int failed;
    while (!(failed = stream.get_next(&stream, &batch)) && batch.release) {
        const struct ArrowArray *region = batch.children[0], *orders = batch.children[1];
        const int32_t *starts = (const int32_t *)region->buffers[1] + region->offset;
        const int64_t *counts = (const int64_t *)orders->buffers[1] + orders->offset;
        for (int64_t row = 0; row < batch.length; row++) {
            const char *name = (const char *)region->buffers[2] + starts[row];
            printf("%.*s %" PRId64 "\n", starts[row + 1] - starts[row], name, counts[row]);
        }
        batch.release(&batch);
    }
    if (failed) fprintf(stderr, "error: %s\n", stream.get_last_error(&stream));
    stream.release(&stream);
    return failed != 0;
}
