/* mbwuctl compare: runs side by side, a regression gate, and a site to publish. */
#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/file.h"
#include "common/log.h"
#include "common/redact.h"
#include "controller/commands/commands.h"
#include "controller/output.h"
#include "reports/compare/anonymize.h"
#include "reports/compare/compare.h"
#include "reports/views.h"

#define RESULTS_FORMAT 1
#define RESULTS_LIMIT_BYTES (256 << 20)

static const char usage[] =
    "usage: mbwuctl compare DIR DIR... [-o DIR] [--fail-below SHARE] [--anonymize]\n"
    "\n"
    "Puts runs side by side, and says which differences from the first exceed their intervals.\n"
    "\n"
    "  -o, --output DIR    write a static site: an index and each run's report (one run is "
    "enough)\n"
    "  --fail-below SHARE  exit 1 if any WOPS is below this share of the first run's: 95% or 0.95\n"
    "  --anonymize         publish only what is known to be public, with aliases for hosts and "
    "paths\n";

struct request {
    char **dirs;
    size_t count;
    const char *site;
    double fail_below;
    bool anonymous, help;
};

static bool parse_share(const char *text, double *share, struct error *err) {
    size_t length = strcspn(text, "%");
    bool percent = string_equal(text + length, "%");
    AUTO_FREE char *number = xstrndup(text, percent ? length : strlen(text));
    if (!units_parse(UNIT_NUMBER, number, share, err) || *share <= 0 || (!percent && *share > 1))
        return error_input(err,
                           "--fail-below %s: give the share of the first run's throughput that "
                           "must be kept, such as 95%% or 0.95",
                           text);
    *share /= percent ? 100 : 1;
    if (*share < 0.5)
        log_warning("--fail-below %s lets the throughput fall by %g %%; to allow a fall of %g %%, "
                    "write %g%%",
                    text, 100 - *share * 100, *share * 100, 100 - *share * 100);
    return true;
}

static bool parse_request(int argc, char **argv, struct request *request, struct error *err) {
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'}, {"fail-below", required_argument, NULL, 'f'},
        {"anonymize", no_argument, NULL, 'a'},    {"anonymise", no_argument, NULL, 'a'},
        {"help", no_argument, NULL, 'h'},         {0}};
    optind = 0;
    for (int option; (option = getopt_long(argc, argv, ":o:h", options, NULL)) != -1;) {
        if (option == ':' || (option == 'o' && !*optarg))
            return error_input(err, "an option lacks its value\n%s", usage);
        if (option == '?')
            return error_input(err, "there is no option %s\n%s", argv[optind - 1], usage);
        if (option == 'f' && !parse_share(optarg, &request->fail_below, err))
            return false;
        request->site = option == 'o' ? optarg : request->site;
        request->anonymous |= option == 'a';
        request->help |= option == 'h';
    }
    request->dirs = argv + optind;
    request->count = (size_t)(argc - optind);
    size_t least = request->site && isnan(request->fail_below) ? 1 : 2;
    if (request->count < least && !request->help)
        return error_input(err, "name the folders of at least two runs\n%s", usage);
    return true;
}

static json_t *load_results(const char *dir, struct error *err) {
    AUTO_FREE char *path = xasprintf("%s/results.json", dir);
    CLEANUP(buffer_release) struct buffer text = {0};
    if (!file_read(path, RESULTS_LIMIT_BYTES, &text, err)) {
        (void)error_input(err,
                          "%s; name a run's folder, and if it has only its records, run "
                          "`mbwuctl report` on it first",
                          err->message);
        return NULL;
    }
    json_error_t fault;
    json_auto_t *results = json_loadb(buffer_text(&text), text.length, 0, &fault);
    double format = field_number(results, "format");
    if (!results)
        (void)error_input(err, "%s:%d: %s; rebuild it with `mbwuctl report`", path, fault.line,
                          fault.text);
    else if (format > RESULTS_FORMAT)
        (void)error_input(err, "%s has format %g; use a newer mbwuctl", path, format);
    else if (format != RESULTS_FORMAT || !json_is_array(field_get(results, "results")))
        (void)error_input(err,
                          "%s does not hold a campaign's results; name the folder of a run "
                          "or an import",
                          path);
    else
        return json_incref(results);
    return NULL;
}

/* Runs of one campaign share its name, so they go by their folders' names. */
static char *folder_name(const char *dir) {
    AUTO_FREE char *resolved = realpath(dir, NULL);
    return xstrdup(basename(resolved ? resolved : dir));
}

/* An array of {folder, results}, so that the folders' names are anonymized with the rest. */
static json_t *load_runs(const struct request *request, struct error *err) {
    json_auto_t *runs = json_array();
    for (size_t i = 0; i < request->count; i++) {
        json_t *results = load_results(request->dirs[i], err);
        if (!results)
            return NULL;
        AUTO_FREE char *name = folder_name(request->dirs[i]);
        json_array_append_new(
            runs, json_pack("{so so}", "folder", field_new_text(name), "results", results));
    }
    redact_json(runs); /* an earlier version may have left secrets in */
    if (request->anonymous)
        anonymize(runs, NULL);
    return json_incref(runs);
}

static struct compared_run *list_runs(const json_t *loaded, struct arena *arena) {
    struct compared_run *runs = arena_alloc(arena, json_array_size(loaded), sizeof *runs);
    FOR_EACH (run, loaded) {
        const char *name = field_text(run, "folder", "");
        size_t namesakes = 0;
        FOR_EACH (other, loaded)
            namesakes += field_is(other, "folder", name);
        runs[run_index] = (struct compared_run){
            .label = namesakes > 1 ? arena_printf(arena, "%s (%zu)", name, run_index + 1) : name,
            .link = arena_printf(arena, "run-%zu/report.html", run_index + 1),
            .results = field_get(run, "results")};
    }
    return runs;
}

/* The site may neither overwrite a run's own files nor be published along with them. */
static bool check_apart(const struct request *request, const char *folder, struct error *err) {
    AUTO_FREE char *records = xasprintf("%s/records.db", folder);
    bool taken = access(records, F_OK) == 0;
    struct stat own, input;
    for (size_t i = 0; i < request->count && stat(folder, &own) == 0; i++)
        taken |= stat(request->dirs[i], &input) == 0 && own.st_dev == input.st_dev &&
                 own.st_ino == input.st_ino;
    return !taken || error_input(err, "%s holds a run; give -o a folder of its own", folder);
}

static bool check_site(const struct request *request, struct error *err) {
    for (size_t number = 1; number <= request->count; number++) {
        AUTO_FREE char *folder = xasprintf("%s/run-%zu", request->site, number);
        if (!check_apart(request, folder, err) || !output_check_report(folder, err))
            return false;
    }
    AUTO_FREE char *stale = xasprintf("%s/run-%zu", request->site, request->count + 1);
    if (request->anonymous && access(stale, F_OK) == 0)
        return error_input(err,
                           "%s is left from an earlier site and would be published as it is; "
                           "remove it, or give -o a new folder",
                           stale);
    return check_apart(request, request->site, err) &&
           output_check(request->site, "index.html", err);
}

static bool write_file(const char *folder, const char *name, struct buffer *text,
                       struct error *err) {
    bool written = output_write(folder, name, text, err);
    buffer_release(text);
    return written;
}

static void view_json(const json_t *results, struct buffer *out) {
    AUTO_FREE char *text = json_dumps(results, JSON_COMPACT | JSON_REAL_PRECISION(15));
    buffer_printf(out, "%s\n", text);
}

static bool write_site(const struct comparison *comparison, const char *site, struct error *err) {
    static const struct {
        const char *name;
        void (*view)(const json_t *results, struct buffer *out);
    } files[] = {
        {"results.json", view_json}, {"results.csv", view_csv}, {"report.html", view_html}};
    struct buffer text = {0};
    for (size_t run = 0; run < comparison->count; run++) {
        AUTO_FREE char *folder = xasprintf("%s/run-%zu", site, run + 1);
        for (size_t i = 0; i < COUNT_OF(files); i++) {
            files[i].view(comparison->runs[run].results, &text);
            if (!write_file(folder, files[i].name, &text, err))
                return false;
        }
    }
    compare_html(comparison, &text);
    return write_file(site, "index.html", &text, err);
}

static int exit_status_of(const struct comparison *comparison) {
    json_auto_t *failures = compare_failures(comparison);
    if (json_array_size(failures))
        return EXIT_FAILED;
    for (size_t i = 0; i < comparison->count; i++)
        if (results_any_invalid(comparison->runs[i].results))
            return EXIT_INVALID_RESULT;
    return EXIT_DONE;
}

int command_compare(int argc, char **argv) {
    struct request request = {.fail_below = NAN};
    struct error err;
    if (!parse_request(argc, argv, &request, &err))
        return error_report(&err);
    if (request.help) {
        fputs(usage, stdout);
        return EXIT_DONE;
    }
    json_auto_t *loaded = load_runs(&request, &err);
    if (!loaded || (request.site && !check_site(&request, &err)))
        return error_report(&err);
    CLEANUP(arena_release) struct arena arena = {0};
    struct comparison comparison = {list_runs(loaded, &arena), request.count, request.fail_below};
    if (request.site && !write_site(&comparison, request.site, &err))
        return error_report(&err);
    CLEANUP(buffer_release) struct buffer text = {0};
    if (request.count > 1)
        compare_terminal(&comparison, &text);
    else
        view_terminal(comparison.runs[0].results, &text);
    if (request.site)
        buffer_printf(&text, "\nSite: %s/index.html\n", request.site);
    fputs(buffer_text(&text), stdout);
    return exit_status_of(&comparison);
}
