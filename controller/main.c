#include <stdio.h>
#include <unistd.h>

#include "common/inputs.h"
#include "common/log.h"
#include "common/memory.h"
#include "common/text.h"
#include "common/version.h"
#include "controller/commands/commands.h"
#include "offload/sandbox/cell.h"

struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
};

static const struct command commands[] = {
    {"run", command_run, "measure a campaign and write its report (the default)"},
    {"check", command_check, "validate a campaign, reach its agents and print its plan"},
    {"status", command_status, "show each agent's version, media, meters and clock offset"},
    {"report", command_report, "rebuild a run's results and report from its records"},
    {"compare", command_compare, "put runs side by side, gate on them, or publish them"},
    {"import", command_import, "analyse measurements made with other tools"},
    {"bep", command_bep, "find how many computational drives match a host"},
    {"offload", command_offload, "run a data access function on a drive, on the host, or on both"},
    {"pts", command_pts, "precondition a drive, or run one of the SNIA tests on it"},
    {"ycsb", command_ycsb, "load or run a YCSB workload, with YCSB's flags and output"},
};

static void print_usage(FILE *stream) {
    fputs("Usage: mbwuctl [COMMAND] ARGUMENT...\n"
          "Measures platforms in media-based work units (MBWUs).\n\n"
          "  mbwuctl campaign.yaml -o results/\n\nCommands:\n",
          stream);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(stream, "  %-9s%s\n", commands[i].name, commands[i].summary);
    fputs("\n'mbwuctl COMMAND --help' gives a command's arguments.\n"
          "Exit status: 0 done; 1 failed; 2 bad usage or input; 3 a result is invalid.\n",
          stream);
}

static int dispatch(int argc, char **argv) {
    const char *first = argv[1];
    if (string_equal(first, "--help") || string_equal(first, "-h") || string_equal(first, "help")) {
        print_usage(stdout);
        return EXIT_DONE;
    }
    if (string_equal(first, CELL_FLAG))
        cell_main();
    if (string_equal(first, "--version")) {
        puts("mbwuctl " MBWU_VERSION);
        return EXIT_DONE;
    }
    const char *names[COUNT_OF(commands) + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (string_equal(first, commands[i].name))
            return commands[i].run(argc - 1, argv + 1);
        names[i] = commands[i].name;
    }
    if (first[0] == '-' || strpbrk(first, "./") || access(first, F_OK) == 0)
        return command_run(argc, argv);
    const char *nearest = text_nearest(first, names);
    log_error("'%s' is neither a command nor a campaign file; try 'mbwuctl %s'", first,
              nearest ? nearest : "--help");
    return EXIT_BAD_INPUT;
}

int main(int argc, char **argv) {
    if (argc < 2) {
        print_usage(stderr);
        return EXIT_BAD_INPUT;
    }
    inputs_track();
    int status = dispatch(argc, argv);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    log_error("cannot write to standard output");
    return EXIT_FAILED;
}
