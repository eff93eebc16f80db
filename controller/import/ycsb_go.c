/* go-ycsb's output, in its plain, table or JSON style. It prints a summary of totals at intervals,
 * and a last one after "Run finished". Its TOTAL line is not the number of workload operations, as
 * it counts a read-modify-write twice. Its times leave the warm-up out, as its counts do. */
#include <jansson.h>
#include <math.h>

#include "common/text.h"
#include "controller/import/ycsb_scan.h"

static double workload_operations(const struct go_summary *summary) {
    double sum = -summary->read_modify_writes;
    for (size_t i = 0; i < OP_COUNT; i++)
        sum += summary->counts[i];
    return fmax(sum, 0);
}

static void add_status(struct scan *scan) {
    if (scan->go.seconds > 0) {
        if (!scan->log->sample_count)
            ycsb_add_status(scan->log, 0, 0);
        ycsb_add_status(scan->log, scan->go.seconds, workload_operations(&scan->go));
    }
}

static void end_summary(struct scan *scan) {
    add_status(scan);
    scan->go = (struct go_summary){0};
}

/* `texts` are the line's Takes(s), Count and OPS. */
static bool add_line(struct scan *scan, const char *name, const char *const texts[3],
                     struct error *err) {
    struct go_summary *summary = &scan->go;
    double takes_s, count, rate;
    if (!ycsb_read_number(texts[0], &takes_s, err) || !ycsb_read_number(texts[1], &count, err) ||
        !ycsb_read_number(texts[2], &rate, err))
        return false;
    if (string_starts_with(name, "BATCH_"))
        return error_input(
            err,
            "%s counts batches, not operations; run it without batch.size, or give the row's wops",
            name);
    AUTO_FREE char *entry = xasprintf("|%s|", name);
    if (strstr(summary->names, entry)) {
        if (summary->final)
            return ycsb_take_result(scan, err);
        end_summary(scan);
    }
    size_t used = strlen(summary->names);
    string_copy(summary->names + used, sizeof summary->names - used, entry);
    scan->recognised = scan->shows_failures = true;
    enum operation operation = ycsb_find_operation(name, strlen(name));
    if (strstr(name, "_ERROR"))
        return !summary->final || ycsb_add_failures(scan, &scan->timed_bad, name, count, err);
    if (operation < OP_COUNT)
        summary->counts[operation] = count;
    else if (string_equal(name, "READ_MODIFY_WRITE"))
        summary->read_modify_writes = count;
    else if (!string_equal(name, "TOTAL"))
        return error_input(err,
                           "the operation '%s' is not one of YCSB's core workload, so the number "
                           "of operations is not known; give the row's wops",
                           name);
    if (count > summary->most) {
        /* Both are rounded to one decimal, so the larger is the more exact. */
        summary->seconds = rate > takes_s ? count / rate : takes_s;
        summary->most = count;
    }
    return true;
}

/* READ   - Takes(s): 10.0, Count: 5000, OPS: 500.0, ... */
static bool read_plain(struct scan *scan, char *line, char *takes, struct error *err) {
    const char *count = strstr(takes, "Count:"), *rate = strstr(takes, "OPS:");
    if (!count || !rate)
        return true;
    const char *texts[] = {strchr(takes, ':') + 1, strchr(count, ':') + 1, strchr(rate, ':') + 1};
    *takes = '\0';
    char *name = line = text_trim(line);
    for (const char *at = line; *at; at++)
        if (strchr(" \t|:]\"#", *at))
            name = line + (at - line) + 1;
    return add_line(scan, name, texts, err);
}

/* | READ | 10.0 | 5000 | 500.0 | ..., after a prefix that may hold a bar too */
static bool read_table_row(struct scan *scan, char *line, struct error *err) {
    const char *cells[4] = {"", "", "", ""};
    for (char *cell; (cell = strsep(&line, "|"));) {
        memmove(cells, cells + 1, 3 * sizeof *cells);
        cells[3] = text_trim(cell);
        if (*cells[0] && !cells[0][strspn(cells[0], "ABCDEFGHIJKLMNOPQRSTUVWXYZ_")] && *cells[1] &&
            !cells[1][strspn(cells[1], "0123456789.")])
            return add_line(scan, cells[0], cells + 1, err);
    }
    return true;
}

/* [{"Count":"5000","OPS":"500.0","Operation":"READ","Takes(s)":"10.0", ...}, ...] */
static bool read_json(struct scan *scan, const char *text, struct error *err) {
    json_auto_t *lines = json_loads(text, JSON_DISABLE_EOF_CHECK, NULL);
    for (size_t i = 0; i < json_array_size(lines); i++) {
        const char *name, *texts[3];
        if (json_unpack(json_array_get(lines, i), "{s:s, s:s, s:s, s:s}", "Operation", &name,
                        "Takes(s)", &texts[0], "Count", &texts[1], "OPS", &texts[2]) == 0 &&
            !add_line(scan, name, texts, err))
            return false;
    }
    return true;
}

bool ycsb_scan_go(struct scan *scan, char *line, struct error *err) {
    char *at;
    if (strstr(line, "Run finished, takes ")) {
        end_summary(scan);
        scan->go.final = scan->recognised = true;
        return ycsb_take_result(scan, err);
    }
    if ((at = strstr(line, " - Takes(s):")))
        return read_plain(scan, line, at, err);
    if (strstr(line, "\"Takes(s)\"") && (at = strstr(line, "[{")))
        return read_json(scan, at, err);
    scan->go_table = scan->go_table || strstr(line, "| TAKES(S) |");
    if (!scan->go_table)
        return true;
    AUTO_FREE char *copy = xstrdup(line);
    return read_table_row(scan, copy, err);
}

void ycsb_finish_go(struct scan *scan) {
    struct ycsb_log *log = scan->log;
    if (!scan->go.final || !(scan->go.seconds > 0))
        return;
    log->runtime_s = scan->go.seconds;
    log->throughput = workload_operations(&scan->go) / log->runtime_s;
    memcpy(log->operations, scan->go.counts, sizeof log->operations);
    add_status(scan);
}
