/* The main job, for tools/check_install: writes lines of a region and its units from standard input
 * as a table, and prints each region's units from that. */
#include <colfold.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_ROWS = 10000, LONGEST_NAME = 15 };

static char names[MOST_ROWS * LONGEST_NAME + 1];
static int32_t starts[MOST_ROWS + 1];
static int64_t units[MOST_ROWS], rows;

static void check(int failed) {
    if (failed) {
        fprintf(stderr, "error: %s\n", colfold_last_error());
        exit(1);
    }
}

/* All that the stream gives is static, so there is nothing to free. */
static void release_schema(struct ArrowSchema *schema) { schema->release = NULL; }
static void release_array(struct ArrowArray *array) { array->release = NULL; }
static void release_stream(struct ArrowArrayStream *stream) { stream->release = NULL; }
static const char *no_error(struct ArrowArrayStream *stream) { return NULL; }

static int get_schema(struct ArrowArrayStream *stream, struct ArrowSchema *out) {
    static struct ArrowSchema region = {.format = "u", .name = "region", .release = release_schema};
    static struct ArrowSchema count = {.format = "l", .name = "units", .release = release_schema};
    static struct ArrowSchema *columns[] = {&region, &count};
    *out = (struct ArrowSchema){
        .format = "+s", .n_children = 2, .children = columns, .release = release_schema};
    return 0;
}

static int get_next(struct ArrowArrayStream *stream, struct ArrowArray *out) {
    static const void *texts[] = {NULL, starts, names}, *numbers[] = {NULL, units}, *none[] = {NULL};
    static struct ArrowArray region = {.n_buffers = 3, .buffers = texts, .release = release_array};
    static struct ArrowArray count = {.n_buffers = 2, .buffers = numbers, .release = release_array};
    static struct ArrowArray *columns[] = {&region, &count};
    static int calls;
    region.length = count.length = rows;
    *out = (struct ArrowArray){.length = rows, .n_buffers = 1, .buffers = none, .n_children = 2,
                               .children = columns, .release = calls++ ? NULL : release_array};
    return 0;
}

int main(void) {
    while (rows < MOST_ROWS && scanf("%15s %" SCNd64, names + starts[rows], units + rows) == 2) {
        starts[rows + 1] = starts[rows] + (int32_t)strlen(names + starts[rows]);
        rows++;
    }
    struct ArrowArrayStream stream = {get_schema, get_next, no_error, release_stream, NULL};
    check(colfold_write(&stream, "c.cfd", NULL));

    const char *locations[] = {"c.cfd", NULL}, *groups[] = {"region", NULL};
    const char *aggregates[] = {"sum(units)", NULL};
    colfold_table *table;
    colfold_scan *scan;
    struct ArrowArray batch;
    check(colfold_open(locations, NULL, &table));
    check(colfold_scan_new(table, &scan));
    check(colfold_scan_aggregate(scan, aggregates, groups, &stream));
    int failed;
    while (!(failed = stream.get_next(&stream, &batch)) && batch.release) {
        const struct ArrowArray *region = batch.children[0], *sums = batch.children[1];
        const int32_t *start = (const int32_t *)region->buffers[1] + region->offset;
        /* A sum of integers is a decimal of 128 bits, whose low half comes first. */
        const int64_t *sum = (const int64_t *)sums->buffers[1] + 2 * sums->offset;
        for (int64_t row = 0; row < batch.length; row++) {
            const char *name = (const char *)region->buffers[2] + start[row];
            printf("%.*s,%" PRId64 "\n", start[row + 1] - start[row], name, sum[2 * row]);
        }
        batch.release(&batch);
    }
    stream.release(&stream);
    colfold_scan_free(scan);
    colfold_close(table);
    return failed != 0;
}
