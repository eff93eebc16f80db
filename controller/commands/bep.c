/* mbwuctl bep: how many computational drives match a host, from a typed profile or from a run. */
#include <getopt.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/currency.h"
#include "common/log.h"
#include "controller/analysis/analysis.h"
#include "controller/bep/break_even.h"
#include "controller/bep/measured.h"
#include "controller/bep/solve.h"
#include "controller/commands/commands.h"
#include "controller/output.h"
#include "reports/bep/bep.h"
#include "reports/page/field.h"

static const char usage[] =
    "usage: mbwuctl bep PROFILE.yaml|DIR [--json] [-o DIR] [--plan PLAN.yaml]\n"
    "\n"
    "Finds how many computational drives match a host, from a typed profile or a run's folder.\n"
    "\n"
    "  --json            print every figure as JSON\n"
    "  -o, --output DIR  write report.html and bep.json there\n"
    "  --plan FILE       solve a run's functions for other cores, prices or targets\n"
    "\n"
    "A profile needs no more than the time of each stage, the host's on one core:\n"
    "  host: {transfer: 1.6s, compute: 0.8s, cores: 1, k_limit: 8}\n"
    "  csd: {transfer: 5s, compute: 3s}\n";

struct request {
    const char *source, *output, *plan;
    bool json, help;
};

static bool parse_request(int argc, char **argv, struct request *request, struct error *err) {
    static const struct option options[] = {{"output", required_argument, NULL, 'o'},
                                            {"plan", required_argument, NULL, 'p'},
                                            {"json", no_argument, NULL, 'j'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    for (int option; (option = getopt_long(argc, argv, ":o:h", options, NULL)) != -1;) {
        if (option == 'o' && *optarg)
            request->output = optarg;
        else if (option == 'p' && *optarg)
            request->plan = optarg;
        else if (option == 'j')
            request->json = true;
        else if (option == 'h')
            request->help = true;
        else
            return error_input(err, "%s %s\n%s", argv[optind - 1],
                               option == '?' ? "is no option" : "lacks its value", usage);
    }
    request->source = argv[optind];
    return request->help || optind == argc - 1 ||
           error_input(err, "name one profile, or one run's folder\n%s", usage);
}

static json_t *solve_profile(const struct request *request, const char **name, struct arena *arena,
                             struct error *err) {
    if (request->plan)
        return error_input(err, "--plan is for a run's folder; a profile holds its own"), NULL;
    const struct node *root = document_load(request->source, arena, err);
    struct bep_profile profile;
    const char *currency = NULL;
    if (!root || !bep_profile_read(root, &profile, arena, err) ||
        !currency_agree_document(&currency, root, err))
        return NULL;
    *name = profile.name ? profile.name : basename(request->source);
    json_auto_t *run = json_pack("{s:s?}", "currency", currency);
    return bep_gather(json_pack("[o]", bep_solve(&profile, NULL)), run);
}

static json_t *solve_run(const struct request *request, const char **name, struct arena *arena,
                         struct error *err) {
    CLEANUP(records_cleanup) struct records *records = records_open(request->source, false, err);
    json_auto_t *results = records ? analysis_run(records, err) : NULL;
    const struct node *plan = NULL;
    if (!results || (request->plan && !(plan = document_load(request->plan, arena, err))))
        return NULL;
    *name = arena_printf(arena, "%s", field_text(results, "name", "Unnamed run"));
    json_auto_t *break_even = bep_analyse(records, results, plan, err);
    if (!break_even)
        return NULL;
    if (bep_is_empty(break_even))
        error_input(err,
                    "%s has nothing to solve: it holds no finished function of a 'csd:' section, "
                    "and no second platform to compare with the reference",
                    request->source);
    else if (plan && json_array_size(field_get(break_even, "functions")) == 0)
        error_input(err, "%s measured no function for --plan to apply to", request->source);
    else
        return json_incref(break_even);
    return NULL;
}

static bool write_report(const char *dir, const char *name, const json_t *break_even,
                         const char *json, struct arena *arena, struct error *err) {
    const char *page = arena_printf(arena, "%s/report.html", dir);
    const char *figures = arena_printf(arena, "%s/bep.json", dir);
    if (access(page, F_OK) == 0 && access(figures, F_OK) != 0)
        return error_input(err, "%s is another report; give -o a folder of its own", page);
    CLEANUP(buffer_release) struct buffer html = {0};
    bep_view_html(break_even, name, &html);
    CLEANUP(buffer_release) struct buffer text = {0};
    buffer_append_text(&text, json);
    return output_check(dir, "report.html", err) && output_write(dir, "bep.json", &text, err) &&
           output_write(dir, "report.html", &html, err);
}

int command_bep(int argc, char **argv) {
    struct request request = {0};
    struct error err;
    if (!parse_request(argc, argv, &request, &err))
        return error_report(&err);
    if (request.help)
        return fputs(usage, stdout), EXIT_DONE;
    CLEANUP(arena_release) struct arena arena = {0};
    struct stat status;
    const char *name = NULL;
    bool run = stat(request.source, &status) == 0 && S_ISDIR(status.st_mode);
    json_auto_t *break_even = (run ? solve_run : solve_profile)(&request, &name, &arena, &err);
    if (!break_even)
        return error_report(&err);
    AUTO_FREE char *dump = json_dumps(break_even, JSON_INDENT(1) | JSON_REAL_PRECISION(12));
    const char *json = arena_printf(&arena, "%s\n", dump);
    if (request.output && !write_report(request.output, name, break_even, json, &arena, &err))
        return error_report(&err);
    CLEANUP(buffer_release) struct buffer text = {0};
    if (!request.json)
        bep_view_terminal(break_even, true, &text);
    if (request.output)
        buffer_printf(&text, "\nReport: %s/report.html\n", request.output);
    fputs(request.json ? json : buffer_text(&text), stdout);
    return bep_found_invalid(break_even) ? EXIT_INVALID_RESULT : EXIT_DONE;
}
