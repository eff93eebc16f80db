/* mbwuctl ycsb: YCSB's command line and output, on our load driver. */
#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/inputs.h"
#include "common/interrupt.h"
#include "controller/commands/commands.h"
#include "controller/ycsb/phase.h"

static const char usage[] =
    "usage: mbwuctl ycsb load|run basic|rocksdb|redis|resp [FLAG]...\n"
    "Loads or runs a YCSB workload, and prints what YCSB prints.\n"
    "  -P FILE        a property file, or a stock workload: a to f, or mbwu\n"
    "  -p NAME=VALUE  a property; it beats every file\n"
    "  -threads N     load threads, each with its own connection (1)\n"
    "  -target N      operations a second over all threads (no limit)\n"
    "  -s             status lines on standard error\n"
    "  -l LABEL       text to put before each status line\n"
    "Bindings:\n"
    "  basic    prints each operation; does nothing with -p basicdb.verbose=false\n"
    "  rocksdb  -p rocksdb.dir=DIR [-p rocksdb.optionsfile=FILE]\n"
    "  redis    -p redis.host=HOST [-p redis.port=PORT]: YCSB's layout of hashes\n"
    "  resp     -p resp.port=PORT [-p resp.host=HOST]: whole records, as mbwu-kvserver keeps "
    "them\n";

/* Results that could not be kept are found out before the run, without touching the file. */
static bool check_output(const char *property, const char *path, struct error *err) {
    struct stat status;
    if (!path)
        return true;
    AUTO_FREE char *copy = xstrdup(path);
    bool exists = stat(path, &status) == 0;
    if (exists && (S_ISDIR(status.st_mode) || S_ISBLK(status.st_mode)))
        return error_input(err, "%s: %s is a folder or a disk; name a file", property, path);
    if (exists && !inputs_check_output(path, err))
        return error_context(err, "%s", property);
    if ((exists || errno == ENOENT) && access(exists ? path : dirname(copy), W_OK) == 0)
        return true;
    return error_input(err, "%s: cannot write %s (%s); make its folder or name another", property,
                       path, strerror(errno));
}

static bool check_outputs(const struct client *client, struct error *err) {
    if (client->rocksdb.options_path)
        inputs_add(client->rocksdb.options_path);
    AUTO_FREE char *log = client->hdr_log ? xasprintf("%sREAD.hdr", client->hdr_prefix) : NULL;
    return check_output("exportfile", client->export_path, err) &&
           check_output("measurement.raw.output_file", client->raw_path, err) &&
           check_output("hdrhistogram.output.path", log, err);
}

/* A Java virtual machine does the same, so a store or thread count that suits YCSB suits us. */
static void allow_many_files(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
}

int command_ycsb(int argc, char **argv) {
    for (int i = 1; i < argc; i++) {
        if (string_equal(argv[i], "--help") || string_equal(argv[i], "-h")) {
            fputs(usage, stdout);
            return EXIT_DONE;
        }
    }
    if (argc < 2) {
        fputs(usage, stderr);
        return EXIT_BAD_INPUT;
    }
    struct error err;
    CLEANUP(client_release) struct client client;
    struct workload *workload = NULL;
    if (!client_read(&client, argc, argv, &err) ||
        !(workload = client_make_workload(&client, &err)) || !check_outputs(&client, &err)) {
        workload_free(workload);
        return error_report(&err);
    }
    allow_many_files();
    interrupt_catch();
    int status = phase_perform(&client, workload);
    workload_free(workload);
    return status;
}
