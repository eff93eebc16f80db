/* mbwuctl report: from a run's records to its results and their views. */
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/log.h"
#include "common/memory.h"
#include "common/redact.h"
#include "controller/analysis/analysis.h"
#include "controller/bep/break_even.h"
#include "controller/commands/commands.h"
#include "controller/output.h"
#include "reports/compare/anonymize.h"
#include "reports/results.h"
#include "reports/views.h"

static const char usage[] =
    "usage: mbwuctl report DIR [-o DIR] [--anonymize]\n"
    "Rebuilds results.json, results.csv and report.html from the records of a run.\n"
    "  -o, --output DIR  write them there, and leave the run's folder as it is\n"
    "  --anonymize       with -o: only what is known to be public, with aliases for hosts and "
    "paths\n";

typedef void view_function(const json_t *results, struct buffer *out);

static int append_json(const char *bytes, size_t length, void *out) {
    buffer_append(out, bytes, length);
    return 0;
}

static void view_json(const json_t *results, struct buffer *out) {
    json_dump_callback(results, append_json, out, JSON_INDENT(1) | JSON_REAL_PRECISION(12));
    buffer_append_text(out, "\n");
}

/* The results as a reader of results.json finds them, so that every view can be made again from
 * that file alone, to the last digit. */
static json_t *analyse(const char *dir, struct error *err) {
    CLEANUP(records_cleanup) struct records *records = records_open(dir, false, err);
    json_t *results = records ? analysis_run(records, err) : NULL;
    if (!results)
        return NULL;
    CLEANUP(buffer_release) struct buffer text = {0};
    view_json(results, &text);
    json_decref(results);
    json_error_t problem;
    results = json_loadb(text.data, text.length, 0, &problem);
    if (!results)
        error_fill(err, EXIT_FAILED, 0, "the results of %s are not JSON: %s", dir, problem.text);
    return results;
}

static bool write_view(const char *dir, const char *name, view_function *view,
                       const json_t *results, struct error *err) {
    CLEANUP(buffer_release) struct buffer text = {0};
    view(results, &text);
    return output_write(dir, name, &text, err);
}

static bool print_results(const char *dir, const json_t *results, struct error *err) {
    CLEANUP(buffer_release) struct buffer text = {0};
    view_terminal(results, &text);
    bool slash = *dir && dir[strlen(dir) - 1] == '/';
    buffer_printf(&text, "\nReport: %s%sreport.html\n", dir, slash ? "" : "/");
    log_status_clear();
    return (fputs(buffer_text(&text), stdout) != EOF && fflush(stdout) == 0) ||
           error_system(err, "cannot print the results");
}

static int publish(const char *dir, const char *output, bool anonymous) {
    struct error err;
    json_auto_t *results = analyse(dir, &err);
    if (redact_json(results))
        log_warning("%s/records.db holds a secret. It is left out of the results and the report, "
                    "but do not share the records or the saved campaign",
                    dir);
    if (results && anonymous)
        anonymize(results, NULL);
    if (!results || !output_check_report(output, &err) ||
        !write_view(output, "results.json", view_json, results, &err) ||
        !write_view(output, "results.csv", view_csv, results, &err) ||
        !write_view(output, "report.html", view_html, results, &err) ||
        !print_results(output, results, &err))
        return error_report(&err);
    bool invalid =
        results_any_invalid(results) || bep_found_invalid(json_object_get(results, "break_even"));
    return invalid ? EXIT_INVALID_RESULT : EXIT_DONE;
}

int command_publish(const char *dir) {
    return publish(dir, dir, false);
}

/* The records and the campaign would be published along with an anonymized report. */
static bool check_apart(const char *output, struct error *err) {
    AUTO_FREE char *records = xasprintf("%s/records.db", output);
    return access(records, F_OK) != 0 || error_input(err,
                                                     "%s holds a run, which is not anonymous; give "
                                                     "--anonymize a folder of its own with -o",
                                                     output);
}

int command_report(int argc, char **argv) {
    static const struct option options[] = {{"output", required_argument, NULL, 'o'},
                                            {"anonymize", no_argument, NULL, 'a'},
                                            {"anonymise", no_argument, NULL, 'a'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    const char *output = NULL;
    bool anonymous = false;
    int option;
    while ((option = getopt_long(argc, argv, "o:h", options, NULL)) == 'o' || option == 'a') {
        output = option == 'o' ? optarg : output;
        anonymous |= option == 'a';
    }
    if (option == 'h') {
        fputs(usage, stdout);
        return EXIT_DONE;
    }
    if (option != -1 || optind != argc - 1 || !*argv[optind] || (output && !*output)) {
        fputs(usage, stderr);
        return EXIT_BAD_INPUT;
    }
    const char *dir = argv[optind];
    struct error err;
    if (anonymous && !check_apart(output ? output : dir, &err))
        return error_report(&err);
    return publish(dir, output ? output : dir, anonymous);
}
