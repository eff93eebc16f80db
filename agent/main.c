#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "agent/api/http.h"
#include "agent/fabrics/fabric.h"
#include "agent/jobs/worker.h"
#include "agent/limits/scope.h"
#include "agent/setup/setup.h"
#include "agent/standing.h"
#include "agent/state.h"
#include "common/file.h"
#include "common/interrupt.h"
#include "common/version.h"
#include "offload/sandbox/cell.h"

#define TEND_MS 200

static const char usage[] =
    "Usage: mbwu-agent --config FILE [--check]\n"
    "       mbwu-agent --init [--config FILE] [--listen HOST:PORT] [--name HOST]...\n"
    "Lets mbwuctl measure this machine, within what FILE allows.\n\n"
    "  --config FILE     the agent's configuration\n"
    "  --check           only check the configuration\n"
    "  --clean           undo what killed one-time agents left behind, and exit\n"
    "  --version\n\n"
    "To set up a rig:\n"
    "  --init            make a token, a key, a certificate, and a FILE that lists the drives,\n"
    "                    none erasable (default " SETUP_USUAL_CONFIG "); replaces no file\n"
    "  --listen HOST:PORT  the address to write in FILE (default 127.0.0.1:7420)\n"
    "  --name HOST       another name or address that controllers know this rig by\n\n"
    "For 'agent: local', mbwuctl uses:\n"
    "  --one-time        a free loopback port, a temporary state folder, and the token\n"
    "                    on standard input\n"
    "  --directory PATH  offer this folder as a medium, under its path\n"
    "  --functions-dir DIR  load users' functions from this folder\n";

struct arguments {
    const char *config, *functions_dir;
    bool check, one_time, init;
    const char *listen;
    const char **names;
    size_t name_count;
    const char **directories;
    size_t directory_count;
};

static bool serve(struct agent_config *config, struct error *err) {
    AUTO_CLOSE int lock = state_open(config->state_dir, err);
    if (lock < 0)
        return false;
    /* Undo steps and the mount table need paths that do not depend on where we were started. */
    const char *resolved = arena_own(&config->arena, realpath(config->state_dir, NULL));
    config->state_dir = resolved ? resolved : config->state_dir;
    /* Without root, the campaigns that can run at all need no limits. */
    if (!scope_enter(err) && geteuid() == 0)
        log_warning("%s", err->message);
    struct service *service = service_new(config);
    struct standing standing;
    struct http *http =
        standing_start(&standing, config, err) ? http_start(config, service, err) : NULL;
    if (http) {
        printf("listening on %s\n", http_url(http));
        if (standing.job)
            printf("offloading on %s\n", standing.address);
        fflush(stdout);
    }
    while (http && !interrupt_requested()) {
        http_serve(http, TEND_MS);
        service_tend(service);
        standing_tend(&standing);
    }
    bool served = http != NULL;
    http_stop(http);
    service_finish(service);
    standing_stop(&standing);
    return served;
}

static bool serve_once(struct agent_config *config, struct error *err) {
    config->listen = "127.0.0.1:0";
    config->token_file = "/dev/stdin";
    config->tls = (struct tls_config){0};
    config->offload.listen = NULL;
    config->offload.caller_count = 0;
    if (!config_secure(config, err))
        return false;
    if (!state_sweep_temporary(err))
        log_warning("%s", err->message);
    config->state_dir = arena_own(&config->arena, state_make_temporary(err));
    if (!config->state_dir)
        return false;
    bool served = serve(config, err);
    return state_remove_temporary(config->state_dir, err) && served;
}

/* A server has a descriptor for each connection and each table file. */
static void raise_descriptor_limit(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static bool run(const struct arguments *arguments, struct error *err) {
    if (arguments->init)
        return setup_init(
            &(struct setup_request){arguments->config, arguments->listen, arguments->names}, err);
    if (arguments->listen || arguments->name_count)
        return error_input(err,
                           "--listen and --name go with --init; later, edit the configuration");
    CLEANUP(config_release) struct agent_config config;
    if (!config_load(arguments->config, &config, err))
        return false;
    for (size_t i = 0; i < arguments->directory_count; i++)
        config_add_directory(&config, arguments->directories[i]);
    if (arguments->functions_dir)
        config.functions_dir = arguments->functions_dir;
    interrupt_catch();
    raise_descriptor_limit();
    if (arguments->one_time)
        return serve_once(&config, err);
    if (!config_secure(&config, err) || !setup_audit(arguments->config, &config, err))
        return error_context(err, "%s", arguments->config);
    if (!arguments->check)
        return serve(&config, err);
    printf("listen %s; state in %s; %zu media, %zu meters\n", config.listen, config.state_dir,
           config.media_count, config.meter_count);
    return true;
}

static const struct option flags[] = {
    {"config", required_argument, NULL, 'c'},
    {"directory", required_argument, NULL, 'd'},
    {"check", no_argument, NULL, 'k'},
    {"one-time", no_argument, NULL, '1'},
    {"init", no_argument, NULL, 'i'},
    {"listen", required_argument, NULL, 'l'},
    {"name", required_argument, NULL, 'n'},
    {"clean", no_argument, NULL, 'x'},
    {"worker", no_argument, NULL, 'w'},
    {"version", no_argument, NULL, 'v'},
    {"bridge", no_argument, NULL, 'b'},
    {"help", no_argument, NULL, 'h'},
    {"function", no_argument, NULL, 'F'},
    {"functions-dir", required_argument, NULL, 'f'},
    {0},
};

int main(int argc, char **argv) {
    AUTO_FREE const char **directories = xcalloc((size_t)argc, sizeof *directories);
    AUTO_FREE const char **names = xcalloc((size_t)argc, sizeof *names);
    struct arguments arguments = {.directories = directories, .names = names};
    struct error err;
    for (int flag; (flag = getopt_long(argc, argv, "h", flags, NULL)) != -1;) {
        switch (flag) {
        case 'c':
            arguments.config = optarg;
            break;
        case 'd':
            directories[arguments.directory_count++] = optarg;
            break;
        case 'f':
            arguments.functions_dir = optarg;
            break;
        case 'F':
            cell_main();
        case 'k':
            arguments.check = true;
            break;
        case '1':
            arguments.one_time = true;
            break;
        case 'i':
            arguments.init = true;
            break;
        case 'l':
            arguments.listen = optarg;
            break;
        case 'n':
            names[arguments.name_count++] = optarg;
            break;
        case 'x':
            return state_sweep_temporary(&err) ? EXIT_DONE : error_report(&err);
        case 'b':
            return bridge_main();
        case 'w':
            return worker_main();
        case 'v':
            puts("mbwu-agent " MBWU_VERSION);
            return EXIT_DONE;
        default:
            fputs(usage, flag == 'h' ? stdout : stderr);
            return flag == 'h' ? EXIT_DONE : EXIT_BAD_INPUT;
        }
    }
    if (optind < argc || !(arguments.config || arguments.one_time || arguments.init)) {
        fputs(usage, stderr);
        return EXIT_BAD_INPUT;
    }
    return run(&arguments, &err) ? EXIT_DONE : error_report(&err);
}
