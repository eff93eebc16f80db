#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "common/memory.h"
#include "common/net.h"
#include "common/text.h"
#include "common/version.h"
#include "kvserver/drive.h"
#include "kvserver/server/server.h"
#include "precondition/guard.h"

#define MAX_OPTIONS_FILE_BYTES ((size_t)1 << 20)

static const char usage[] =
    "Usage: mbwu-kvserver --dir DIR --listen HOST:PORT [OPTION]...\n"
    "       mbwu-kvserver --engine hash --device PATH --listen HOST:PORT [OPTION]...\n"
    "Serves one key-value store over RESP, the protocol of Redis.\n"
    "\n"
    "  --dir DIR             the store's folder, which is made if missing\n"
    "  --listen HOST:PORT    where to listen; port 0 takes a free one\n"
    "  --engine NAME         rocksdb (the default) or hash\n"
    "  --engine-options STRING  the engine's own, as NAME=VALUE;NAME=VALUE. hash: policy (none,\n"
    "                        same-core, bts or auto), cores, window, chunk, table, queue, size,\n"
    "                        block, salvage. rocksdb: cores, background_cores, salvage\n"
    "  --device PATH         a raw drive that holds a hash store, in place of --dir\n"
    "  --erase               ERASE the drive first, and make an empty store on it\n"
    "  --yes                 do not ask before erasing\n"
    "  --erase-foreign       also if it holds data that mbwu did not make\n"
    "  --serial TEXT         refuse a drive with any other serial or WWN\n"
    "  --fingerprint TEXT    for mbwu-agent, which has claimed the drive; needs --must-exist\n"
    "  --options-file FILE   a RocksDB OPTIONS file\n"
    "  --options STRING      RocksDB options to apply over it, as NAME=VALUE;NAME=VALUE\n"
    "  --sync                acknowledge a write only when it is on the medium\n"
    "  --caching normal|off  off: direct I/O, and no data blocks in any cache\n"
    "  --table NAME          RocksDB's column family (default usertable)\n"
    "  --must-exist          refuse to make a new store or table\n"
    "  --secret-file FILE    clients must AUTH with the line in FILE; may be /dev/stdin\n"
    "  --help, --version\n"
    "\n"
    "Prints 'listening on HOST:PORT' when it is ready. SIGTERM or Ctrl-C stops it.\n";

struct arguments {
    struct store_config config;
    struct drive_request drive;
    const char *listen, *secret_file;
    bool help, version;
};

static const struct option flags[] = {
    {"dir", required_argument, NULL, 'd'},
    {"listen", required_argument, NULL, 'l'},
    {"engine", required_argument, NULL, 'e'},
    {"engine-options", required_argument, NULL, 'E'},
    {"device", required_argument, NULL, 'D'},
    {"erase", no_argument, NULL, 'X'},
    {"yes", no_argument, NULL, 'Y'},
    {"erase-foreign", no_argument, NULL, 'F'},
    {"serial", required_argument, NULL, 'S'},
    {"fingerprint", required_argument, NULL, 'P'},
    {"options-file", required_argument, NULL, 'f'},
    {"options", required_argument, NULL, 'o'},
    {"sync", no_argument, NULL, 's'},
    {"caching", required_argument, NULL, 'c'},
    {"table", required_argument, NULL, 't'},
    {"must-exist", no_argument, NULL, 'm'},
    {"secret-file", required_argument, NULL, 'k'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'v'},
    {0},
};

static bool take_drive_flag(int flag, struct drive_request *to) {
    switch (flag) {
    case 'D':
        to->path = optarg;
        return true;
    case 'S':
        to->serial = optarg;
        return true;
    case 'P':
        to->fingerprint = optarg;
        return true;
    case 'X':
        return to->erase = true;
    case 'Y':
        return to->yes = true;
    case 'F':
        return to->erase_foreign = true;
    default:
        return false;
    }
}

static bool take_flag(int flag, const char *word, struct arguments *to, struct error *err) {
    switch (flag) {
    case 'd':
        to->config.dir = optarg;
        return true;
    case 'l':
        to->listen = optarg;
        return true;
    case 'e':
        to->config.engine = optarg;
        return true;
    case 'f':
        to->config.options_name = optarg;
        return true;
    case 'o':
        if (to->config.options)
            return error_input(err, "--options is given twice; join the two with ';'");
        to->config.options = optarg;
        return true;
    case 'E':
        if (to->config.engine_options)
            return error_input(err, "--engine-options is given twice; join the two with ';'");
        to->config.engine_options = optarg;
        return true;
    case 's':
        return to->config.sync = true;
    case 'c':
        to->config.caching_off = string_equal(optarg, "off");
        return to->config.caching_off || string_equal(optarg, "normal") ||
               error_input(err, "--caching is normal or off, not '%s'", optarg);
    case 't':
        to->config.table = optarg;
        return true;
    case 'm':
        return to->config.must_exist = true;
    case 'k':
        to->secret_file = optarg;
        return true;
    case 'h':
        return to->help = true;
    case 'v':
        return to->version = true;
    case ':':
        return error_input(err, "%s needs a value; see --help", word);
    default:
        return take_drive_flag(flag, &to->drive) ||
               error_input(err, "unknown option '%s'; see --help", word);
    }
}

static bool check_drive_flags(const struct arguments *arguments, struct error *err) {
    const struct drive_request *drive = &arguments->drive;
    const struct store_config *config = &arguments->config;
    if (!drive->path)
        return !(drive->erase || drive->yes || drive->erase_foreign || drive->serial ||
                 drive->fingerprint) ||
               error_input(err, "--erase, --yes, --erase-foreign, --serial and --fingerprint are "
                                "only for --device");
    if (config->dir)
        return error_input(err, "give --dir or --device, not both");
    if (!string_equal(config->engine, "hash"))
        return error_input(err, "--device needs --engine hash");
    if (drive->erase && config->must_exist)
        return error_input(err, "give --erase or --must-exist, not both");
    return !drive->fingerprint || config->must_exist ||
           error_input(err, "--fingerprint needs --must-exist");
}

static bool read_arguments(int argc, char **argv, struct arguments *to, struct error *err) {
    for (int at = optind, flag; (flag = getopt_long(argc, argv, "+:h", flags, NULL)) != -1;
         at = optind)
        if (!take_flag(flag, argv[at], to, err))
            return false;
    if (optind < argc)
        return error_input(err, "unexpected argument '%s'; see --help", argv[optind]);
    if (to->help || to->version)
        return true;
    if (!(to->config.dir || to->drive.path) || !to->listen)
        return error_input(err, "--dir DIR and --listen HOST:PORT are both needed; see --help");
    return check_drive_flags(to, err);
}

static bool read_secret(const char *path, struct service *service, struct error *err) {
    AUTO_FREE char *text = text_read_file(path, MAX_OPTIONS_FILE_BYTES, err);
    if (!text)
        return false;
    size_t length = strcspn(text, "\n");
    if (length == 0 || length > MAX_SECRET_BYTES || text[length + strspn(text + length, "\n")])
        return error_input(err, "%s must hold one line, a secret of 1 to %d bytes", path,
                           MAX_SECRET_BYTES);
    memcpy(service->secret, text, length);
    service->secret_length = length;
    return true;
}

/* Connections never get more than half of the descriptors: the store needs one for each file. */
static unsigned make_room_for_connections(void) {
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    if (setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max}) == 0)
        files.rlim_cur = files.rlim_max;
    return files.rlim_cur / 2 < MAX_CONNECTIONS ? (unsigned)(files.rlim_cur / 2) : MAX_CONNECTIONS;
}

static bool announce(const struct net_address *address, struct error *err) {
    char text[NET_TEXT_SIZE];
    net_format(address, text);
    return (printf("listening on %s\n", text) > 0 && fflush(stdout) == 0) ||
           error_system(err, "cannot write to standard output");
}

static bool serve(const struct arguments *arguments, struct error *err) {
    struct service service = {.max_connections = make_room_for_connections()};
    struct store_config config = arguments->config;
    struct net_address address;
    if (!net_resolve(arguments->listen, &address, err) ||
        (arguments->secret_file && !read_secret(arguments->secret_file, &service, err)))
        return false;
    AUTO_FREE char *options_text =
        config.options_name ? text_read_file(config.options_name, MAX_OPTIONS_FILE_BYTES, err)
                            : NULL;
    if (config.options_name && !options_text)
        return false;
    config.options_text = options_text;
    if (!arguments->secret_file && !net_is_loopback(&address))
        log_warning("anyone who can reach %s can read and change the store; see --secret-file",
                    arguments->listen);

    AUTO_CLOSE int listener = net_listen(&address, err);
    AUTO_CLOSE int claim_fd = -1;
    struct guard *guard = NULL;
    /* Whatever else can be refused is, before a drive is erased; and Ctrl-C still ends the
     * question. */
    if (listener < 0 || (arguments->drive.path &&
                         (!store_check_config(&config, err) ||
                          !(guard = drive_open(&arguments->drive, &config, &claim_fd, err)))))
        return false;
    config.device = guard;
    server_catch_signals();
    service.store = store_open(&config, err);
    guard_close(guard);
    bool served = service.store && announce(&address, err) && server_run(&service, listener, err);
    store_close(service.store);
    return served;
}

int main(int argc, char **argv) {
    struct arguments arguments = {0};
    struct error err;
    if (!read_arguments(argc, argv, &arguments, &err))
        return error_report(&err);
    if (arguments.help)
        fputs(usage, stdout);
    else if (arguments.version)
        printf("mbwu-kvserver %s (RocksDB %s)\n", MBWU_VERSION, store_rocksdb_version());
    else if (!serve(&arguments, &err))
        return error_report(&err);
    return EXIT_DONE;
}
