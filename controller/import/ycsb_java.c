/* YCSB's measurements, from its text or JSON exporter. mbwuctl ycsb prints the same. */
#include "common/text.h"
#include "controller/import/ycsb_scan.h"

static bool is_success(const char *status) {
    return string_equal(status, "OK") || string_equal(status, "BATCHED_OK") ||
           string_equal(status, "0");
}

static bool read_overall(struct scan *scan, const char *name, const char *text, struct error *err) {
    struct ycsb_log *log = scan->log;
    if (string_equal(name, "RunTime(ms)")) {
        scan->recognised = true;
        bool good = ycsb_read_number(text, &log->runtime_s, err);
        log->runtime_s /= 1000;
        return good;
    }
    return !string_equal(name, "Throughput(ops/sec)") ||
           (ycsb_take_result(scan, err) && ycsb_read_number(text, &log->throughput, err));
}

static bool read_own_section(struct scan *scan, const char *name, const char *text,
                             struct error *err) {
    struct ycsb_log *log = scan->log;
    bool complete = string_equal(name, "Complete");
    double value;
    if (string_equal(name, "Target(ops/sec)"))
        return ycsb_read_number(text, &log->target, err);
    if (!complete && !string_equal(name, "Valid"))
        return true;
    if (!ycsb_read_number(text, &value, err))
        return false;
    if (value == 0 && !log->fault)
        log->fault = complete ? "says that it was interrupted and is invalid ([MBWU], Complete, 0)"
                              : "says that it is invalid ([MBWU], Valid, 0)";
    return true;
}

static bool read_measurement(struct scan *scan, const char *section, const char *name,
                             const char *text, struct error *err) {
    if (string_equal(section, "OVERALL"))
        return read_overall(scan, name, text, err);
    if (string_equal(section, "MBWU"))
        return read_own_section(scan, name, text, err);
    bool returns = string_starts_with(name, "Return=");
    scan->shows_failures = scan->shows_failures || returns;
    if (returns ? is_success(name + strlen("Return="))
                : !string_equal(name, "Operations") || string_starts_with(section, "Intended-"))
        return true;
    double count;
    if (!ycsb_read_number(text, &count, err))
        return false;
    AUTO_FREE char *what = xasprintf("[%s] %s", section, name);
    if (returns)
        return ycsb_add_failures(scan, &scan->returned_bad, what, count, err);
    enum operation operation = ycsb_find_operation(section, strcspn(section, "-"));
    if (operation < OP_COUNT && !string_starts_with(section, "READ-MODIFY-WRITE"))
        scan->log->operations[operation] += count;
    return !strstr(section, "-FAILED") ||
           ycsb_add_failures(scan, &scan->timed_bad, what, count, err);
}

/* [SECTION], name, value */
static bool read_text(struct scan *scan, char *line, struct error *err) {
    char *close = NULL;
    for (char *at = line; (at = strstr(at, "],")); at++)
        close = at;
    char *open = close ? memrchr(line, '[', (size_t)(close - line)) : NULL;
    char *value = open ? strchr(close + 2, ',') : NULL;
    if (!value)
        return true;
    *close = *value = '\0';
    return read_measurement(scan, open + 1, text_trim(close + 2), text_trim(value + 1), err);
}

/* Where the value starts, if `at` is at "key" and a colon. */
static const char *after_key(const char *at, const char *key) {
    if (!string_starts_with(at + 1, key) || at[1 + strlen(key)] != '"')
        return NULL;
    at += strlen(key) + 2;
    at += strspn(at, " ");
    return *at == ':' ? at + 1 + strspn(at + 1, " \"") : NULL;
}

static void copy_string(char *to, size_t size, const char *from) {
    size_t length = strcspn(from, "\"");
    string_copy(to, length < size ? length + 1 : size, from);
}

/* {"metric": ..., "measurement": ..., "value": ...}. The keys are found one by one, as the objects
 * may span lines that have prefixes, and lie among lines that are not JSON. */
static bool read_json(struct scan *scan, const char *line, struct error *err) {
    for (const char *at = line, *value; (at = strchr(at, '"')); at++) {
        if ((value = after_key(at, "metric"))) {
            copy_string(scan->metric, sizeof scan->metric, value);
        } else if ((value = after_key(at, "measurement"))) {
            copy_string(scan->measurement, sizeof scan->measurement, value);
        } else if ((value = after_key(at, "value")) && *scan->metric && *scan->measurement) {
            if (!read_measurement(scan, scan->metric, scan->measurement, value, err))
                return false;
            *scan->metric = *scan->measurement = '\0';
        }
    }
    return true;
}

bool ycsb_scan_java(struct scan *scan, char *line, struct error *err) {
    return read_json(scan, line, err) && read_text(scan, line, err);
}
