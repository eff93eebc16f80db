#include "controller/pts/arguments.h"

#include <getopt.h>

#include "common/memory.h"
#include "common/random.h"
#include "common/steady.h"
#include "common/units.h"

#define TEST_NAMES "prepare, iops, throughput, latency or wsat"
#define MOST_ROUNDS 10000
#define WEEK_S (7 * 24 * 3600)

const char pts_usage[] =
    "usage: mbwuctl pts prepare|iops|throughput|latency|wsat --device PATH --erase [OPTION]...\n"
    "Erases a drive and preconditions it, or runs one of the SNIA tests on it. Needs root.\n"
    "  --device PATH      the drive; everything on it is lost\n"
    "  --erase            allow that\n"
    "  --serial TEXT      refuse unless the drive has this serial or WWN\n"
    "  --yes              do not ask\n"
    "  --erase-foreign    also erase a file system or partition table that mbwu did not make\n"
    "  --profile client|enterprise\n"
    "                     enterprise (the default: whole range, write cache off, 4 x 32 requests)\n"
    "                     or client (75 % of the range, write cache on, 2 x 16)\n"
    "  --point TIME       how long each point lasts (60s)\n"
    "  --max-rounds N     give up on steady state after N rounds (25)\n"
    "  --limit TIME       end wsat after this long (24h)\n"
    "  --seed N           repeat an earlier test's offsets and data\n"
    "  --json             print the results as JSON\n"
    "  -o, --output DIR   where results.json and report.html go (pts-TEST-DEVICE-TIME;\n"
    "                     prepare writes them only if this is given)\n";

static const struct option options[] = {
    {"device", required_argument, NULL, 'd'},  {"erase", no_argument, NULL, 'e'},
    {"serial", required_argument, NULL, 'S'},  {"yes", no_argument, NULL, 'y'},
    {"erase-foreign", no_argument, NULL, 'f'}, {"profile", required_argument, NULL, 'p'},
    {"point", required_argument, NULL, 't'},   {"max-rounds", required_argument, NULL, 'r'},
    {"limit", required_argument, NULL, 'l'},   {"seed", required_argument, NULL, 's'},
    {"json", no_argument, NULL, 'j'},          {"output", required_argument, NULL, 'o'},
    {"help", no_argument, NULL, 'h'},          {0}};

static bool read_time(const char *text, int64_t *time_ns, struct error *err) {
    double seconds;
    if (!units_parse(UNIT_SECONDS, text, &seconds, err))
        return false;
    if (seconds < 0.001 || seconds > WEEK_S)
        return error_input(err, "'%s' is not between 1 ms and a week", text);
    *time_ns = (int64_t)(seconds * 1e6 + 0.5) * NS_PER_US;
    return true;
}

static bool read_profile(const char *text, enum precondition_profile *profile, struct error *err) {
    for (*profile = PRECONDITION_CLIENT; precondition_profile_names[*profile]; ++*profile)
        if (string_equal(text, precondition_profile_names[*profile]))
            return true;
    return error_input(err, "'%s' is neither client nor enterprise", text);
}

static bool read_option(int option, struct pts_arguments *arguments, struct error *err) {
    struct pts_settings *settings = &arguments->settings;
    arguments->erase |= option == 'e';
    arguments->erase_foreign |= option == 'f';
    arguments->yes |= option == 'y';
    arguments->json |= option == 'j';
    arguments->help |= option == 'h';
    switch (option) {
    case 'd':
        if (arguments->device)
            return error_input(err, "it is given twice; a test takes one drive");
        arguments->device = optarg;
        return true;
    case 'S':
        arguments->serial = optarg;
        return *optarg || error_input(err, "it is empty");
    case 'o':
        arguments->output = optarg;
        return *optarg || error_input(err, "it is empty");
    case 'p':
        return read_profile(optarg, &settings->profile, err);
    case 't':
        return read_time(optarg, &settings->point_ns, err);
    case 'l':
        return read_time(optarg, &settings->limit_ns, err);
    case 's':
        return units_parse_count(optarg, &settings->seed, err);
    case 'r':
        return units_parse_count(optarg, &settings->max_rounds, err) &&
               ((settings->max_rounds >= 1 && settings->max_rounds <= MOST_ROUNDS) ||
                error_input(err, "'%s' is not between 1 and %d", optarg, MOST_ROUNDS));
    default:
        return true;
    }
}

static bool read_test(const char *name, struct pts_settings *settings, struct error *err) {
    for (settings->test = pts_tests; settings->test->name; settings->test++)
        if (string_equal(name, settings->test->name))
            return true;
    return error_input(err, "there is no test '%s'; choose " TEST_NAMES, name);
}

static const char *option_name(int option) {
    const struct option *row = options;
    while (row->name && row->val != option)
        row++;
    return row->name;
}

bool pts_read_arguments(int argc, char **argv, struct pts_arguments *arguments, struct error *err) {
    *arguments = (struct pts_arguments){.settings = {.profile = PRECONDITION_ENTERPRISE,
                                                     .point_ns = PTS_POINT_NS,
                                                     .max_rounds = STEADY_MAX_ROUNDS,
                                                     .limit_ns = 24 * 3600 * NS_PER_S,
                                                     .seed = random_fresh_seed()}};
    for (int option; (option = getopt_long(argc, argv, ":o:yh", options, NULL)) != -1;) {
        if (option == '?' || option == ':')
            return error_input(err, "%s %s; see mbwuctl pts --help", argv[optind - 1],
                               option == '?' ? "is not an option" : "needs a value");
        if (!read_option(option, arguments, err))
            return error_context(err, "--%s", option_name(option));
    }
    if (arguments->help)
        return true;
    if (optind == argc)
        return error_input(err, "name a test: " TEST_NAMES "; see mbwuctl pts --help");
    if (!read_test(argv[optind], &arguments->settings, err))
        return false;
    if (optind + 1 < argc)
        return error_input(err, "'%s' is one argument too many; a drive goes after --device",
                           argv[optind + 1]);
    return arguments->device || error_input(err, "name the drive with --device PATH");
}
