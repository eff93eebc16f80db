/* mbwuctl check: all that a run does before it changes anything. */
#include <getopt.h>
#include <stdio.h>

#include "common/interrupt.h"
#include "controller/commands/commands.h"
#include "controller/plan/meter_trials.h"

static const char usage[] =
    "usage: mbwuctl check CAMPAIGN.yaml\n"
    "Validates a campaign, reaches its agents, and prints its plan, how long it will take and\n"
    "what it will write to each drive. Reads each meter once. Changes nothing.\n";

static bool check(const char *path, struct error *err) {
    CLEANUP(campaign_cleanup) struct campaign *campaign = campaign_load(path, err);
    if (!campaign)
        return false;
    interrupt_catch();
    CLEANUP(survey_release) struct survey survey;
    struct meter_trials meters;
    if (!survey_take(campaign, &survey, err) || !meter_trials_take(&survey, &meters, err))
        return false;
    CLEANUP(buffer_release) struct buffer text = {0};
    survey_describe(&survey, &text);
    if (meters.count)
        buffer_append_text(&text, "\n");
    meter_trials_describe(&meters, &text);
    fputs(buffer_text(&text), stdout);
    return true;
}

int command_check(int argc, char **argv) {
    static const struct option flags[] = {{"help", no_argument, NULL, 'h'}, {0}};
    int flag = getopt_long(argc, argv, "h", flags, NULL);
    if (flag != -1 || optind != argc - 1) {
        fputs(usage, flag == 'h' ? stdout : stderr);
        return flag == 'h' ? EXIT_DONE : EXIT_BAD_INPUT;
    }
    struct error err;
    return check(argv[optind], &err) ? EXIT_DONE : error_report(&err);
}
