#include "controller/offload/arguments.h"

#include <getopt.h>
#include <stdlib.h>

#include "common/process.h"
#include "common/units.h"
#include "controller/bep/quantity.h"
#include "offload/link/tuning.h"

const char offload_usage[] =
    "Usage: mbwuctl offload FUNCTION --input FILE... [--param NAME=VALUE]... [OPTION]...\n"
    "       mbwuctl offload generate FUNCTION --output FILE... [--size 64MiB] [--seed N]\n"
    "       mbwuctl offload store --input FILE --output FILE [--record BYTES] [--page SIZE]\n"
    "       mbwuctl offload list\n"
    "Runs a function, or a chain such as grep,tpch-q6, on a drive's files. Gives the result, the\n"
    "time, the bytes over the link and the stage that limited it. 'generate' makes a function's\n"
    "data here, 'store' copies lines or records to page-aligned storage on the drive, and 'list'\n"
    "names the built-in functions and their parameters.\n\n"
    "  --input FILE...       on the drive; a function of the write path reads them here\n"
    "  --output FILE         where a function's output goes; the same as --param output=FILE\n"
    "  --param NAME=VALUE    in a chain, FUNCTION.NAME=VALUE is for that function alone\n"
    "  --placement host|drive|dynamic|filter|0.4\n"
    "                        where pages are processed; a number is the drive's share (default "
    "dynamic)\n"
    "  --agent URL           the drive, whose files are named MEDIUM/FILE; by default a local "
    "agent\n"
    "  --token-file FILE     the agent's token\n"
    "  --ca-file FILE        the certificates to trust\n"
    "  --runtime HOST:PORT   in place of --agent: share an agent's standing runtime with others\n"
    "  --secret-file FILE    a caller's secret for that\n"
    "  --functions-dir DIR   your own functions, NAME.so, for the host and a local agent\n"
    "  --page SIZE           from 4KiB to 1MiB (default 512KiB)\n"
    "  --queue PAGES         the drive's task queue (default 4)\n"
    "  --threads N           on the host (default 1)\n"
    "  --drive-threads N     on the drive (default 1)\n"
    "  --caching normal|off  off, the default, reads past the page cache\n"
    "  --timeout TIME        for one call of a function (default 60s)\n"
    "  --link RATE           emulate a slower link, such as 100MB/s\n"
    "  --drive-cpus CORES    emulate a slower processor on the drive, such as 0.1\n"
    "  --json                print the same as JSON\n";

static const struct option flags[] = {
    {"input", required_argument, NULL, 'i'},
    {"output", required_argument, NULL, 'o'},
    {"param", required_argument, NULL, 'p'},
    {"placement", required_argument, NULL, 'w'},
    {"agent", required_argument, NULL, 'a'},
    {"token-file", required_argument, NULL, 't'},
    {"ca-file", required_argument, NULL, 'c'},
    {"runtime", required_argument, NULL, 'r'},
    {"secret-file", required_argument, NULL, 'k'},
    {"functions-dir", required_argument, NULL, 'f'},
    {"page", required_argument, NULL, 'P'},
    {"queue", required_argument, NULL, 'Q'},
    {"threads", required_argument, NULL, 'T'},
    {"drive-threads", required_argument, NULL, 'D'},
    {"caching", required_argument, NULL, 'C'},
    {"timeout", required_argument, NULL, 'O'},
    {"link", required_argument, NULL, 'L'},
    {"drive-cpus", required_argument, NULL, 'U'},
    {"size", required_argument, NULL, 'Z'},
    {"seed", required_argument, NULL, 'S'},
    {"record", required_argument, NULL, 'R'},
    {"json", no_argument, NULL, 'j'},
    {"help", no_argument, NULL, 'h'},
    {0},
};

static bool read_positive(enum unit_kind kind, double most, double *value, struct error *err) {
    return units_parse(kind, optarg, value, err) &&
           ((*value > 0 && *value <= most) || error_input(err, "'%s' is out of range", optarg));
}

static bool read_whole(bool (*parse)(const char *, uint64_t *, struct error *), uint32_t *field,
                       struct error *err) {
    uint64_t value;
    if (!parse(optarg, &value, err))
        return false;
    *field = (uint32_t)value;
    return (value > 0 && value <= UINT32_MAX) || error_input(err, "'%s' is out of range", optarg);
}

static bool take_number(int flag, struct offload_arguments *to, struct error *err) {
    Offload__Tuning *tuning = &to->tuning;
    double seconds = 0;
    switch (flag) {
    case 'P':
        return read_whole(units_parse_bytes, &tuning->page_bytes, err);
    case 'Q':
        return read_whole(units_parse_count, &tuning->queue, err);
    case 'T':
        return read_whole(units_parse_count, &tuning->host_threads, err);
    case 'D':
        return read_whole(units_parse_count, &tuning->drive_threads, err);
    case 'C':
        tuning->cached = string_equal(optarg, "normal");
        return tuning->cached || string_equal(optarg, "off") ||
               error_input(err, "write normal or off");
    case 'O':
        return read_positive(UNIT_SECONDS, 86400, &seconds, err) &&
               (tuning->timeout_ns = (int64_t)(seconds * NS_PER_S) + 1);
    case 'L':
        return quantity_parse_bandwidth(optarg, &tuning->link_bytes_per_s, err);
    case 'U':
        return read_positive(UNIT_NUMBER, LINK_MOST_THREADS, &tuning->drive_cpus, err);
    case 'Z':
        return units_parse_bytes(optarg, &to->size_bytes, err);
    case 'S':
        return units_parse_count(optarg, &to->seed, err);
    default:
        return units_parse_bytes(optarg, &to->record_bytes, err);
    }
}

static bool take_text(int flag, struct offload_arguments *to, struct error *err) {
    if (flag == 'p' && string_starts_with(optarg, "output="))
        to->outputs[to->output_count++] = optarg + strlen("output=");
    else if (flag == 'p')
        to->settings[to->setting_count++] = optarg;
    else if (flag == 'i')
        to->inputs[to->input_count++] = optarg;
    else if (flag == 'o')
        to->outputs[to->output_count++] = optarg;
    else if (flag == 'a')
        return address_parse(optarg, &to->agent, &to->arena, err);
    else if (flag == 'j')
        to->json = true;
    else
        *(flag == 'w'   ? &to->placement_text
          : flag == 't' ? &to->agent.token_file
          : flag == 'c' ? &to->agent.ca_file
          : flag == 'r' ? &to->runtime
          : flag == 'k' ? &to->secret_file
                        : &to->loader.folder) = optarg;
    return true;
}

static bool take_word(struct offload_arguments *to, struct error *err) {
    static const char *const verbs[] = {
        [VERB_LIST] = "list", [VERB_GENERATE] = "generate", [VERB_STORE] = "store"};
    for (size_t i = 0; !to->verb && !to->functions && i < COUNT_OF(verbs); i++)
        if (string_equal(optarg, verbs[i]))
            return to->verb = i, true;
    if (to->functions || to->verb == VERB_LIST || to->verb == VERB_STORE)
        return error_input(err, "unexpected argument '%s'; see --help", optarg);
    to->functions = optarg;
    return true;
}

static bool check(struct offload_arguments *to, struct error *err) {
    if (to->verb == VERB_STORE && (to->input_count != 1 || to->output_count != 1))
        return error_input(err, "store needs one --input and one --output; see --help");
    if (to->verb == VERB_GENERATE &&
        (!to->functions || !to->output_count || to->input_count || to->agent.url))
        return error_input(
            err, "generate needs a function and --output, and writes on this machine; see --help");
    if (to->verb == VERB_RUN && (!to->functions || !to->input_count || to->output_count > 1))
        return error_input(err, "name a function, its --input, and at most one output; see --help");
    if (!to->runtime != !to->secret_file || (to->runtime && to->agent.url))
        return error_input(err, "--runtime goes with --secret-file, and not with --agent");
    const char *folder = to->loader.folder;
    if (folder && !(to->loader.folder = arena_own(&to->arena, realpath(folder, NULL))))
        return error_input(err, "cannot find the folder %s", folder);
    to->agent.functions_dir = to->loader.folder;
    if (!placement_parse(to->placement_text, &to->placement, err) ||
        !tuning_settle(&to->tuning, &to->tuning, err))
        return false;
    to->loader.rules =
        (struct cell_rules){arena_own(&to->arena, process_path_beside_self("mbwuctl")),
                            USUAL_TIMEOUT_NS, USUAL_MEMORY_BYTES};
    return true;
}

bool offload_read_arguments(int argc, char **argv, struct offload_arguments *to,
                            struct error *err) {
    *to = (struct offload_arguments){.placement_text = "dynamic",
                                     .tuning = OFFLOAD__TUNING__INIT,
                                     .agent.name = "local",
                                     .size_bytes = 64 << 20,
                                     .seed = 1};
    to->inputs = arena_alloc(&to->arena, argc, sizeof *to->inputs);
    to->outputs = arena_alloc(&to->arena, argc, sizeof *to->outputs);
    to->settings = arena_alloc(&to->arena, argc, sizeof *to->settings);
    int index = 0, list = 0; /* the flag whose files may still follow */
    for (int at = optind, flag; (flag = getopt_long(argc, argv, "-:h", flags, &index)) != -1;
         at = optind) {
        if (flag == 'h')
            return to->verb = VERB_HELP, true;
        if (flag == '?' || flag == ':')
            return error_input(err,
                               flag == '?' ? "unknown option '%s'; see --help" : "%s needs a value",
                               argv[at]);
        flag = flag == 1 && list ? list : flag;
        list = flag == 'i' || flag == 'o' ? flag : 0;
        if (flag == 1 && !take_word(to, err))
            return false;
        if (flag != 1 && !(flag < 'a' ? take_number : take_text)(flag, to, err))
            return error_context(err, "--%s", flags[index].name);
    }
    return check(to, err);
}
