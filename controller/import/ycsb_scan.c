#include "controller/import/ycsb_scan.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#define DIGITS "0123456789"
#define MAX_FAILURES 1e15

const char *const operation_names[OP_COUNT] = {"READ", "UPDATE", "INSERT", "SCAN", "DELETE"};

enum operation ycsb_find_operation(const char *name, size_t length) {
    enum operation operation = 0;
    while (operation < OP_COUNT && (strlen(operation_names[operation]) != length ||
                                    strncmp(name, operation_names[operation], length) != 0))
        operation++;
    return operation;
}

bool ycsb_take_result(struct scan *scan, struct error *err) {
    if (scan->result_line)
        return error_input(err, "a second result, after that of line %u; give each run its own log",
                           scan->result_line);
    scan->result_line = scan->line;
    return true;
}

bool ycsb_read_number(const char *text, double *value, struct error *err) {
    char *end;
    text += strspn(text, " \t\"");
    *value = strtod(text, &end);
    bool ends = strchr(" \t\",]}|", *end) && !(*end == ',' && isdigit((unsigned char)end[1]));
    return (isdigit((unsigned char)*text) && ends && isfinite(*value)) ||
           error_input(err, "'%.40s' is not a number such as 1500.25; the log is damaged", text);
}

bool ycsb_add_failures(struct scan *scan, uint64_t *total, const char *what, double count,
                       struct error *err) {
    if (count + (double)*total > MAX_FAILURES)
        return error_input(err, "%g is too many operations; the log is damaged", count);
    if (count > 0 && !*scan->first_bad) {
        AUTO_FREE char *place = xasprintf("%s, line %u", what, scan->line);
        string_copy(scan->first_bad, sizeof scan->first_bad, place);
    }
    *total += (uint64_t)count;
    return true;
}

void ycsb_add_status(struct ycsb_log *log, double at_s, double done) {
    struct settled_sample *last = log->sample_count ? &log->samples[log->sample_count - 1] : NULL;
    if (last && at_s < last->seconds)
        log->sample_count = 0;
    else if (last && at_s == last->seconds)
        log->sample_count--;
    *ARRAY_PUSH(log->samples, log->sample_count) = (struct settled_sample){at_s, done};
}

/* The date just before `end`: with milliseconds from YCSB, and without from YCSB-cpp. */
static bool read_stamp(const char *line, const char *end, struct timestamp *stamp) {
    static const size_t lengths[] = {sizeof "2020-03-28 01:33:25:172",
                                     sizeof "2020-03-28 01:33:25"};
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        struct error ignored;
        if ((size_t)(end - line) < lengths[i] || strspn(end - lengths[i], DIGITS) != 4)
            continue;
        AUTO_FREE char *text = xstrndup(end - lengths[i], lengths[i] - 1);
        if (timestamp_parse(text, stamp, &ignored) &&
            timestamps_date(stamp, 1, DATE_YMD, "", &ignored))
            return true;
    }
    return false;
}

/* [label]2020-03-28 01:33:35:123 10 sec: 10383 operations; ... */
void ycsb_scan_status(struct scan *scan, const char *line) {
    struct ycsb_log *log = scan->log;
    const char *mark = strstr(line, " sec: "), *elapsed = mark;
    if (!mark)
        return;
    while (elapsed > line && isdigit((unsigned char)elapsed[-1]))
        elapsed--;
    const char *count = mark + strlen(" sec: ");
    size_t digits = strspn(count, DIGITS);
    if (elapsed == mark || mark - elapsed > 9 || !digits || digits > 18 ||
        !string_starts_with(count + digits, " operations"))
        return;
    double elapsed_s = strtod(elapsed, NULL), at_s = elapsed_s;
    struct timestamp stamp;
    if (read_stamp(line, elapsed, &stamp)) {
        stamp.line = scan->line;
        if (!log->timed || elapsed_s < log->elapsed_s[1]) {
            log->status[0] = stamp;
            log->elapsed_s[0] = elapsed_s;
        }
        log->status[1] = stamp;
        log->elapsed_s[1] = elapsed_s;
        log->timed = true;
        /* The date is finer than the whole seconds, unless the clock was set. */
        double fine_s = stamp.seconds - log->status[0].seconds + log->elapsed_s[0];
        at_s = fine_s > elapsed_s && fine_s < elapsed_s + 1 ? fine_s : elapsed_s;
    }
    ycsb_add_status(log, at_s, strtod(count, NULL));
    scan->last_status = line;
    scan->recognised = true;
}
