#include <getopt.h>
#include <stdio.h>
#include <strings.h>

#include "controller/commands/commands.h"
#include "controller/import/import.h"

static const char usage[] =
    "Usage: mbwuctl import TABLE.csv -o DIR [OPTION]...\n"
    "Analyses measurements made with other tools, and writes their report into DIR.\n"
    "\n"
    "The table has one row for each round, and the columns platform, setup (unit for the\n"
    "reference), and wops or ycsb_log. Optional: media, threads, round, cost, watts, volume,\n"
    "kind, power_log, start and end.\n"
    "\n"
    "  -o, --output DIR          the folder to make\n"
    "      --zone ZONE           of times that name none: UTC, +02:00 or Europe/Berlin\n"
    "      --power-zone ZONE     the same for power logs, if theirs differs\n"
    "      --date-order ORDER    dmy, mdy or ymd, where the dates do not tell\n"
    "      --decimal MARK        point or comma, where the numbers do not tell\n";

struct arguments {
    const char *dir;
    bool help;
    struct import_options options;
};

static bool read_date_order(const char *text, enum date_order *order, struct error *err) {
    static const char *const names[] = {[DATE_DMY] = "dmy", [DATE_MDY] = "mdy", [DATE_YMD] = "ymd"};
    for (*order = DATE_DMY; *order <= DATE_YMD; ++*order)
        if (strcasecmp(text, names[*order]) == 0)
            return true;
    return error_input(err, "--date-order is dmy, mdy or ymd, not '%s'", text);
}

static bool read_option(int option, const char *word, struct arguments *arguments,
                        struct error *err) {
    struct import_options *options = &arguments->options;
    switch (option) {
    case 'h':
        return arguments->help = true;
    case 'o':
        arguments->dir = optarg;
        return true;
    case 'z':
        return zone_check(options->zone = optarg, err);
    case 'p':
        return zone_check(options->power_zone = optarg, err);
    case 'd':
        return read_date_order(optarg, &options->date_order, err);
    case 'm':
        options->mark = strcasecmp(optarg, "comma") == 0 ? DECIMAL_COMMA : DECIMAL_POINT;
        return options->mark == DECIMAL_COMMA || strcasecmp(optarg, "point") == 0 ||
               error_input(err, "--decimal is point or comma, not '%s'", optarg);
    default:
        return error_input(err, "%s '%s'; see mbwuctl import --help",
                           option == ':' ? "a value must follow" : "unknown option", word);
    }
}

static bool read_arguments(int argc, char **argv, struct arguments *arguments, struct error *err) {
    static const struct option known[] = {
        {"help", no_argument, NULL, 'h'},
        {"output", required_argument, NULL, 'o'},
        {"zone", required_argument, NULL, 'z'},
        {"power-zone", required_argument, NULL, 'p'},
        {"date-order", required_argument, NULL, 'd'},
        {"decimal", required_argument, NULL, 'm'},
        {0},
    };
    for (int option; (option = getopt_long(argc, argv, ":ho:", known, NULL)) != -1;)
        if (!read_option(option, argv[optind - 1], arguments, err))
            return false;
    return arguments->help || (optind == argc - 1 && arguments->dir && *arguments->dir) ||
           error_input(err, "give one table and a folder, as in: mbwuctl import TABLE.csv -o DIR");
}

int command_import(int argc, char **argv) {
    struct arguments arguments = {.options.mark = DECIMAL_UNKNOWN};
    struct error err;
    if (!read_arguments(argc, argv, &arguments, &err))
        return error_report(&err);
    if (arguments.help) {
        fputs(usage, stdout);
        return EXIT_DONE;
    }
    if (!import_run(argv[optind], arguments.dir, &arguments.options, &err))
        return error_report(&err);
    return command_publish(arguments.dir);
}
