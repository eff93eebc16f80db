/* mbwuctl run: from a campaign to its report. */
#include <getopt.h>
#include <stdio.h>

#include "common/interrupt.h"
#include "controller/commands/commands.h"
#include "controller/plan/meter_trials.h"
#include "controller/run/folder.h"
#include "controller/run/run.h"

static const char usage[] =
    "usage: mbwuctl [run] CAMPAIGN.yaml [-o DIR] [--resume] [--yes] [--erase-foreign]\n"
    "Measures a campaign, and writes its records, results and report.\n"
    "  -o, --output DIR  the run's folder; without it, NAME-DATE-TIME in the working folder\n"
    "  --resume          go on with a run that was stopped; without -o, the latest\n"
    "  -y, --yes         erase the campaign's drives without asking\n"
    "  --erase-foreign   even those that hold a file system or partitions that are not ours\n";

struct arguments {
    const char *campaign, *output;
    bool resume, yes, erase_foreign;
};

static bool try_meters(struct survey *survey, struct meter_trials *meters, struct error *err) {
    if (!meter_trials_take(survey, meters, err))
        return false;
    CLEANUP(buffer_release) struct buffer text = {0};
    meter_trials_describe(meters, &text);
    char *rest = text.data;
    for (const char *line; (line = strsep(&rest, "\n")) && *line;)
        log_info("%s", line);
    return true;
}

/* `begun` says that the records are there to publish, whatever became of the run. */
static bool measure(const struct arguments *arguments, struct campaign *campaign, const char *dir,
                    bool *begun, struct error *err) {
    CLEANUP(records_cleanup) struct records *records = NULL;
    if (arguments->resume ? !(records = folder_resume(dir, campaign, err))
                          : !folder_check_new(dir, err))
        return false;
    if (records && folder_is_complete(records)) {
        log_info("The run in %s is complete already.", dir);
        return *begun = true;
    }
    CLEANUP(survey_release) struct survey survey;
    struct meter_trials meters;
    if (!survey_take(campaign, &survey, err) ||
        (records && !folder_check_drives(records, &survey, err)) ||
        !try_meters(&survey, &meters, err) ||
        !survey_confirm(&survey, arguments->yes, arguments->erase_foreign, err) ||
        !interrupt_check(err) || (!records && !(records = folder_create(dir, &survey, err))))
        return false;
    *begun = true;
    return meter_trials_record(&meters, records, err) &&
           run_campaign(&survey, records, folder_seed(records), err);
}

static int run(const struct arguments *arguments) {
    struct error err;
    CLEANUP(campaign_cleanup) struct campaign *campaign = campaign_load(arguments->campaign, &err);
    if (!campaign)
        return error_report(&err);
    AUTO_FREE char *dir = arguments->output ? xstrdup(arguments->output)
                                            : folder_choose(campaign, arguments->resume, &err);
    interrupt_catch();
    bool begun = false;
    if (dir && measure(arguments, campaign, dir, &begun, &err))
        return command_publish(dir);
    if (!begun)
        return error_report(&err);
    command_publish(dir);
    error_report(&err);
    log_info("The finished points are kept. To go on: mbwuctl %s -o %s --resume",
             arguments->campaign, dir);
    return EXIT_FAILED;
}

int command_run(int argc, char **argv) {
    static const struct option flags[] = {
        {"output", required_argument, NULL, 'o'}, {"resume", no_argument, NULL, 'r'},
        {"yes", no_argument, NULL, 'y'},          {"erase-foreign", no_argument, NULL, 'f'},
        {"help", no_argument, NULL, 'h'},         {0}};
    struct arguments arguments = {0};
    for (int flag; (flag = getopt_long(argc, argv, "o:yh", flags, NULL)) != -1;) {
        if (flag == 'h' || flag == '?') {
            fputs(usage, flag == 'h' ? stdout : stderr);
            return flag == 'h' ? EXIT_DONE : EXIT_BAD_INPUT;
        }
        arguments.output = flag == 'o' ? optarg : arguments.output;
        arguments.resume |= flag == 'r';
        arguments.yes |= flag == 'y';
        arguments.erase_foreign |= flag == 'f';
    }
    if (optind != argc - 1 || (arguments.output && !*arguments.output)) {
        fputs(usage, stderr);
        return EXIT_BAD_INPUT;
    }
    arguments.campaign = argv[optind];
    return run(&arguments);
}
