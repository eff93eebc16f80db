/* YCSB-cpp's output. One call may load and then run, and the run is then the result. */
#include "controller/import/ycsb_scan.h"

/* Its counts are only in its status lines, as totals so far: [READ: Count=49912 Max=... */
static bool read_counts(struct scan *scan, struct error *err) {
    struct ycsb_log *log = scan->log;
    const char *line = scan->last_status, *mark = ": Count=";
    memset(log->operations, 0, sizeof log->operations);
    scan->timed_bad = 0;
    *scan->first_bad = '\0';
    scan->shows_failures = line;
    for (const char *at = line; at && (at = strstr(at, mark)); line = ++at) {
        const char *open = memrchr(line, '[', (size_t)(at - line));
        double count;
        if (!open)
            continue;
        AUTO_FREE char *name = xstrndup(open + 1, (size_t)(at - open - 1));
        enum operation operation = ycsb_find_operation(name, strcspn(name, "-"));
        if (!ycsb_read_number(at + strlen(mark), &count, err) ||
            (strstr(name, "-FAILED") &&
             !ycsb_add_failures(scan, &scan->timed_bad, name, count, err)))
            return false;
        if (operation < OP_COUNT)
            log->operations[operation] += count;
    }
    scan->last_status = NULL;
    return true;
}

/* What follows "Run KEY" or "Load KEY". */
static const char *find_value(const char *line, const char *key, enum phase *phase) {
    const char *at = strstr(line, key);
    if (at && at - line >= 3 && string_starts_with(at - 3, "Run"))
        *phase = PHASE_RUN;
    else if (at && at - line >= 4 && string_starts_with(at - 4, "Load"))
        *phase = PHASE_LOAD;
    else
        return NULL;
    return at + strlen(key);
}

bool ycsb_scan_cpp(struct scan *scan, char *line, struct error *err) {
    struct ycsb_log *log = scan->log;
    enum phase phase;
    const char *value;
    if ((value = find_value(line, " runtime(sec):", &phase)))
        return ycsb_read_number(value, &log->runtime_s, err);
    if ((value = find_value(line, " operations(ops):", &phase)))
        return ycsb_read_number(value, &scan->cpp_operations, err);
    if (!(value = find_value(line, " throughput(ops/sec):", &phase)))
        return true;
    if (phase == PHASE_RUN && scan->phase == PHASE_LOAD && scan->cpp_operations > 0)
        scan->result_line = 0;
    scan->phase = phase;
    return ycsb_take_result(scan, err) && ycsb_read_number(value, &log->throughput, err) &&
           read_counts(scan, err);
}
