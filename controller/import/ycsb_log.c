#include "controller/import/ycsb_log.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/text.h"
#include "common/units.h"

#define LIMIT_BYTES (256 << 20)
#define STAMP_LENGTH (sizeof "2020-03-28 01:33:25:172" - 1)

struct scan {
    struct ycsb_log *log;
    unsigned line, result_line;
    /* A failure shows as a Return= count and again in a -FAILED section; old logs have only one. */
    uint64_t returned_bad, timed_bad;
    bool has_operations, loads;
    char first_bad[80];
};

static bool is_success(const char *status) {
    return string_equal(status, "OK") || string_equal(status, "BATCHED_OK") ||
           string_equal(status, "0");
}

static bool add_failures(struct scan *scan, uint64_t *total, const char *section, const char *name,
                         const char *value, struct error *err) {
    uint64_t count;
    if (!units_parse_count(value, &count, err))
        return false;
    if (count > INT64_MAX - *total)
        return error_input(err, "'%s' is too many operations; the log is damaged", value);
    if (count && !*scan->first_bad) {
        AUTO_FREE char *place = xasprintf("[%s] %s, line %u", section, name, scan->line);
        string_copy(scan->first_bad, sizeof scan->first_bad, place);
    }
    *total += count;
    return true;
}

static bool read_overall(struct scan *scan, const char *name, const char *value,
                         struct error *err) {
    struct ycsb_log *log = scan->log;
    if (string_equal(name, "RunTime(ms)")) {
        bool good = units_parse_marked(UNIT_NUMBER, value, DECIMAL_POINT, &log->runtime_s, err);
        log->runtime_s /= 1000;
        return good;
    }
    if (!string_equal(name, "Throughput(ops/sec)"))
        return true;
    if (scan->result_line)
        return error_input(err, "a second result, after that of line %u; give each run its own log",
                           scan->result_line);
    scan->result_line = scan->line;
    return units_parse_marked(UNIT_NUMBER, value, DECIMAL_POINT, &log->throughput, err);
}

/* [SECTION], name, value */
static bool read_measurement(struct scan *scan, char *line, struct error *err) {
    char *rest = strstr(line, "],");
    if (!rest)
        return true;
    *rest = '\0';
    rest += 2;
    const char *section = line + 1, *name = text_trim(strsep(&rest, ","));
    if (!rest)
        return true;
    const char *value = text_trim(rest);
    if (string_equal(section, "OVERALL"))
        return read_overall(scan, name, value, err);
    bool returns = string_starts_with(name, "Return="), counts = string_equal(name, "Operations");
    scan->has_operations = scan->has_operations || returns;
    if (returns && !is_success(name + strlen("Return=")))
        return add_failures(scan, &scan->returned_bad, section, name, value, err);
    if (counts && strstr(section, "-FAILED"))
        return add_failures(scan, &scan->timed_bad, section, name, value, err);
    return true;
}

/* [label]2020-03-28 01:33:35:123 10 sec: 10383 operations; ... */
static void read_status(struct scan *scan, const char *line) {
    const char *elapsed = strstr(line, " sec: ");
    if (!elapsed)
        return;
    while (elapsed > line && isdigit((unsigned char)elapsed[-1]))
        elapsed--;
    if ((size_t)(elapsed - line) <= STAMP_LENGTH || strspn(elapsed, "0123456789") > 9)
        return;
    AUTO_FREE char *text = xstrndup(elapsed - 1 - STAMP_LENGTH, STAMP_LENGTH);
    struct timestamp stamp;
    struct error ignored;
    if (!timestamp_parse(text, &stamp, &ignored) ||
        !timestamps_date(&stamp, 1, DATE_YMD, "", &ignored))
        return;
    stamp.line = scan->line;
    scan->log->status[scan->log->timed] = stamp;
    scan->log->elapsed_s[scan->log->timed] = strtod(elapsed, NULL);
    if (!scan->log->timed) {
        scan->log->status[1] = stamp;
        scan->log->elapsed_s[1] = scan->log->elapsed_s[0];
    }
    scan->log->timed = true;
}

static void raise_doubts(const struct scan *scan, const char *path, const struct warner *warner) {
    if (scan->log->failures)
        warner_warn(warner,
                    "%s reports %" PRIu64 " failed operations (first: %s). YCSB counts them in "
                    "its throughput, so that figure is too high.",
                    path, scan->log->failures, scan->first_bad);
    else if (!scan->has_operations)
        warner_warn(warner,
                    "%s has no Return= lines, so it does not show whether its operations "
                    "succeeded. It may be cut short.",
                    path);
    if (scan->loads)
        warner_warn(warner, "%s is the log of a load phase, not of the workload's run.", path);
}

bool ycsb_log_read(const char *path, const struct warner *warner, struct ycsb_log *log,
                   struct error *err) {
    AUTO_FREE char *text = text_read_file(path, LIMIT_BYTES, err);
    if (!text)
        return false;
    *log = (struct ycsb_log){.runtime_s = NAN};
    struct scan scan = {.log = log, .line = 1};
    char *rest = text;
    for (char *line; (line = text_next_line(&rest)); scan.line++) {
        line = text_trim(line);
        if (string_starts_with(line, "Command line:"))
            scan.loads = strstr(line, " -load ") || string_equal(strrchr(line, ' '), " -load");
        read_status(&scan, line);
        if (*line == '[' && !read_measurement(&scan, line, err))
            return error_context(err, "%s:%u", path, scan.line);
    }
    if (!scan.result_line)
        return error_input(err,
                           "%s has no result: no line '[OVERALL], Throughput(ops/sec)'. The run "
                           "did not finish, or its standard output was not saved; run it again or "
                           "remove its round",
                           path);
    if (log->throughput == 0)
        return error_input(err,
                           "%s:%u: no result: the throughput is 0, as when YCSB cannot open the "
                           "store; run it again or remove its round",
                           path, scan.result_line);
    log->failures = scan.returned_bad > scan.timed_bad ? scan.returned_bad : scan.timed_bad;
    raise_doubts(&scan, path, warner);
    return true;
}
