#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "common/memory.h"
#include "controller/commands/commands.h"
#include "controller/import/import.h"
#include "controller/import/power_unit.h"

static const char usage[] =
    "Usage: mbwuctl import TABLE.csv -o DIR [OPTION]...\n"
    "Analyses measurements made with other tools, and writes their report into DIR.\n"
    "\n"
    "The table has one row for each round, and the columns platform, setup (unit for the\n"
    "reference), and wops or ycsb_log. Optional: media, threads, repeat, round, cost, currency,\n"
    "watts, volume, kind, valid, power_log, power_sensor, power_scope, start and end. A run's\n"
    "own results.csv is such a table. A log may be YCSB's, go-ycsb's or YCSB-cpp's.\n"
    "\n"
    "  -o, --output DIR          the folder to make\n"
    "      --zone ZONE           of times that name none: UTC, +02:00 or Europe/Berlin\n"
    "      --power-zone ZONE     the same for power logs, if theirs differs\n"
    "      --date-order ORDER    dmy, mdy or ymd, where the dates do not tell\n"
    "      --decimal MARK        point or comma, where the numbers do not tell\n"
    "      --ignore-column NAME  a column that changes no figure; may be repeated\n"
    "      --power-sensor NAME   where a power log has several; PS1+PS2 adds two\n"
    "      --power-unit UNIT     where a power log names none: W, mW, kW, uJ, Wh, A and others\n"
    "      --power-scope SCOPE   where a power log shows none: " POWER_SCOPES "\n"
    "      --voltage VOLTS       of the supply, for a log of amperes; gives volt-amperes\n";

struct arguments {
    const char *dir;
    bool help;
    const char **ignored; /* with room for every argument */
    struct import_options options;
};

static bool read_date_order(const char *text, enum date_order *order, struct error *err) {
    static const char *const names[] = {[DATE_DMY] = "dmy", [DATE_MDY] = "mdy", [DATE_YMD] = "ymd"};
    for (*order = DATE_DMY; *order <= DATE_YMD; ++*order)
        if (strcasecmp(text, names[*order]) == 0)
            return true;
    return error_input(err, "--date-order is dmy, mdy or ymd, not '%s'", text);
}

static bool check_power_unit(const char *text, struct error *err) {
    struct power_unit unit;
    return (power_unit_parse(text, &unit) && unit.factor > 0 && unit.quantity != QUANTITY_VOLTS) ||
           error_input(err, "--power-unit is a unit such as " POWER_UNIT_EXAMPLES ", not '%s'",
                       text);
}

static bool read_voltage(const char *text, double *volts, struct error *err) {
    char *rest;
    *volts = strtod(text, &rest);
    rest += strspn(rest, " ");
    return (*volts > 0 && *volts <= MAX_VOLTS && (!*rest || strcasecmp(rest, "V") == 0)) ||
           error_input(err, "--voltage is a number of volts up to %d, such as 230, not '%s'",
                       MAX_VOLTS, text);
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
    case 'i':
        arguments->ignored[options->ignored_count++] = optarg;
        return true;
    case 'n':
        if (options->power_sensor)
            return error_input(err, "give --power-sensor once, as in --power-sensor '%s+%s'",
                               options->power_sensor, optarg);
        options->power_sensor = optarg;
        return *optarg || error_input(err, "--power-sensor needs a name");
    case 'u':
        return check_power_unit(options->power_unit = optarg, err);
    case 's':
        options->power_scope = power_scope_parse(optarg);
        return options->power_scope ||
               error_input(err, "--power-scope is " POWER_SCOPES ", not '%s'", optarg);
    case 'v':
        return read_voltage(optarg, &options->volts, err);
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
        {"ignore-column", required_argument, NULL, 'i'},
        {"power-sensor", required_argument, NULL, 'n'},
        {"power-unit", required_argument, NULL, 'u'},
        {"power-scope", required_argument, NULL, 's'},
        {"voltage", required_argument, NULL, 'v'},
        {0},
    };
    for (int option; (option = getopt_long(argc, argv, ":ho:", known, NULL)) != -1;)
        if (!read_option(option, argv[optind - 1], arguments, err))
            return false;
    return arguments->help || (optind == argc - 1 && arguments->dir && *arguments->dir) ||
           error_input(err, "give one table and a folder, as in: mbwuctl import TABLE.csv -o DIR");
}

int command_import(int argc, char **argv) {
    AUTO_FREE const char **ignored = xcalloc((size_t)argc, sizeof *ignored);
    struct arguments arguments = {.ignored = ignored,
                                  .options = {.mark = DECIMAL_UNKNOWN, .ignored = ignored}};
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
