#include "controller/import/ycsb_log.h"

#include <ctype.h>
#include <inttypes.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>

#include "common/text.h"
#include "controller/import/ycsb_scan.h"

#define LIMIT_BYTES (256 << 20)

static void remove_colours(char *line) {
    char *out = line = strchrnul(line, '\033');
    while (*line) {
        if (line[0] == '\033' && line[1] == '[') {
            line += 2 + strspn(line + 2, "0123456789;");
            line += *line != '\0';
        } else {
            *out++ = *line++;
        }
    }
    *out = '\0';
}

/* Docker and journald can store each line as the text of a JSON object. */
static void unwrap_json(char *line) {
    static const char *const keys[] = {"log", "MESSAGE", "message", "msg"};
    json_auto_t *object = *line == '{' ? json_loads(line, 0, NULL) : NULL;
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *text = json_string_value(json_object_get(object, keys[i]));
        if (text) {
            string_copy(line, strlen(line), text);
            return;
        }
    }
}

static void read_property(struct scan *scan, const char *name, const char *value) {
    if (string_equal(name, "target") && isfinite(strtod(value, NULL)))
        scan->log->target = fmax(0, strtod(value, NULL));
    else if (string_equal(name, "dotransactions"))
        scan->phase = strncasecmp(value, "true", 4) == 0 ? PHASE_RUN : PHASE_LOAD;
}

static void read_command_line(struct scan *scan, const char *arguments) {
    AUTO_FREE char *copy = xstrdup(arguments);
    const char *before = "";
    scan->recognised = true;
    for (char *rest = copy, *word; (word = strsep(&rest, " \t"));) {
        char *value = strchr(word, '=');
        if (string_equal(word, "-load") || string_equal(word, "-t")) {
            scan->phase = word[1] == 'l' ? PHASE_LOAD : PHASE_RUN;
        } else if (string_equal(before, "-target")) {
            read_property(scan, "target", word);
        } else if (string_equal(before, "-p") && value) {
            *value = '\0';
            read_property(scan, word, value + 1);
        }
        before = *word ? word : before;
    }
}

/* What the tools say about how they were run, and about an early end. */
static void read_remarks(struct scan *scan, const char *line) {
    static const struct {
        const char *words, *fault;
    } faults[] = {
        {"Got signal [", "says that it was interrupted by a signal"},
        {"Exception in thread \"Thread-", "shows that a client thread died of an exception"},
        {"Error inserting, not retrying any more", "shows that a client thread gave up inserting"},
    };
    const char *at;
    if ((at = strstr(line, "Command line:")) || (at = strstr(line, "ycsb.Client -")))
        read_command_line(scan, at);
    if ((at = strstr(line, "\"target\"=\"")))
        read_property(scan, "target", strchr(at, '=') + 2);
    if ((at = strstr(line, "\"dotransactions\"=\"")))
        read_property(scan, "dotransactions", strchr(at, '=') + 2);
    scan->recognised = scan->recognised || strstr(line, "Starting test.") ||
                       strstr(line, "Loading workload...") || strstr(line, "** properties **");
    for (size_t i = 0; i < COUNT_OF(faults) && !scan->log->fault; i++)
        if (strstr(line, faults[i].words))
            scan->log->fault = faults[i].fault;
}

static bool scan_text(struct scan *scan, char *text, const char *path, struct error *err) {
    for (char *line; (line = text_next_line(&text)); scan->line++) {
        unwrap_json(line);
        remove_colours(line);
        line = text_trim(line);
        read_remarks(scan, line);
        ycsb_scan_status(scan, line);
        if (line != scan->last_status &&
            (!ycsb_scan_cpp(scan, line, err) || !ycsb_scan_go(scan, line, err) ||
             !ycsb_scan_java(scan, line, err)))
            return error_context(err, "%s:%u", path, scan->line);
    }
    ycsb_finish_go(scan);
    return true;
}

static bool check_result(const struct scan *scan, const char *path, struct error *err) {
    if (!scan->result_line && !scan->recognised)
        return error_input(err,
                           "%s is not the output of YCSB, go-ycsb or YCSB-cpp; for another tool, "
                           "give the row's wops instead",
                           path);
    if (scan->log->fault && !(scan->log->throughput > 0))
        return error_input(err, "%s %s, and has no result; run it again or remove its round", path,
                           scan->log->fault);
    /* After its load, YCSB-cpp began a run that has no result. */
    if (!scan->result_line ||
        (scan->cpp_operations > 0 && scan->last_status && scan->phase == PHASE_LOAD))
        return error_input(
            err,
            "%s has no result, such as a line '[OVERALL], Throughput(ops/sec)'. The run "
            "did not finish, or its standard output was not saved; run it again or "
            "remove its round",
            path);
    return (scan->log->throughput > 0 && isfinite(scan->log->throughput)) ||
           error_input(err,
                       "%s:%u: no result: the throughput is 0, as when YCSB cannot open the "
                       "store; run it again or remove its round",
                       path, scan->result_line);
}

/* YCSB-cpp's status lines may be those of the load before the run, and are then left out. They
 * count a read-modify-write twice, so they are scaled to its result. */
static void fit_status_to_result(const struct scan *scan) {
    struct ycsb_log *log = scan->log;
    if (!log->sample_count || !(scan->cpp_operations > 0))
        return;
    double last = log->samples[log->sample_count - 1].operations;
    if (!scan->shows_failures) {
        log->sample_count = 0;
        log->timed = false;
    } else if (last > scan->cpp_operations) {
        for (size_t i = 0; i < log->sample_count; i++)
            log->samples[i].operations *= scan->cpp_operations / last;
    }
}

static void raise_doubts(const struct scan *scan, const char *path, const struct warner *warner) {
    if (scan->log->failures)
        warner_warn(warner, "%s reports %" PRIu64 " failed operations (first: %s).%s", path,
                    scan->log->failures, scan->first_bad,
                    scan->go.final
                        ? ""
                        : " YCSB counts them in its throughput, so that figure may be too high.");
    else if (!scan->shows_failures)
        warner_warn(warner, "%s has no %s, so it does not show whether its operations succeeded.%s",
                    path, scan->cpp_operations > 0 ? "status lines (-s)" : "Return= lines",
                    scan->cpp_operations > 0 ? "" : " It may be cut short.");
}

bool ycsb_log_read(const char *path, const struct warner *warner, struct arena *arena,
                   struct ycsb_log *log, struct error *err) {
    AUTO_FREE char *text = text_read_file(path, LIMIT_BYTES, err);
    if (!text)
        return false;
    *log = (struct ycsb_log){.runtime_s = NAN};
    struct scan scan = {.log = log, .line = 1};
    bool good = scan_text(&scan, text, path, err) && check_result(&scan, path, err);
    arena_own(arena, log->samples);
    if (!good)
        return false;
    fit_status_to_result(&scan);
    double others = -log->operations[OP_INSERT];
    for (size_t i = 0; i < OP_COUNT; i++)
        others += log->operations[i];
    log->loads = scan.phase == PHASE_LOAD ||
                 (scan.phase == PHASE_UNSTATED && log->operations[OP_INSERT] > 0 && others == 0);
    log->failures = scan.returned_bad > scan.timed_bad ? scan.returned_bad : scan.timed_bad;
    raise_doubts(&scan, path, warner);
    return true;
}
