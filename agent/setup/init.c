#include <arpa/inet.h>
#include <fcntl.h>
#include <ifaddrs.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/inventory.h"
#include "agent/setup/certificate.h"
#include "agent/setup/setup.h"
#include "agent/setup/starter.h"
#include "common/file.h"
#include "common/log.h"
#include "common/net.h"
#include "common/random.h"

#define TOKEN_DIGITS 64
#define KEY_LIMIT_BYTES (1 << 20)
#define HOST_NAME_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_."

struct setup {
    struct arena arena;
    const char *listen;
    const char *config, *token, *key, *certificate; /* paths */
    const char **names;
    size_t name_count;
};

static bool is_host(const char *name) {
    struct in6_addr address;
    return (*name && strlen(name) < 254 && !name[strspn(name, HOST_NAME_LETTERS)]) ||
           inet_pton(AF_INET6, name, &address) == 1;
}

/* Leaves out what no URL can usefully hold: a wildcard, or an IPv6 address with a zone. */
static void add_name(struct setup *setup, const char *name) {
    if (!is_host(name) || string_equal(name, "0.0.0.0") || string_equal(name, "::"))
        return;
    for (size_t i = 0; i < setup->name_count; i++)
        if (string_equal(setup->names[i], name))
            return;
    *ARRAY_PUSH(setup->names, setup->name_count) = arena_printf(&setup->arena, "%s", name);
}

static void add_own_names(struct setup *setup) {
    char name[NI_MAXHOST] = "";
    gethostname(name, sizeof name - 1);
    add_name(setup, name);
    int length = (int)(strrchr(setup->listen, ':') - setup->listen);
    int bracket = setup->listen[0] == '[';
    add_name(setup,
             arena_printf(&setup->arena, "%.*s", length - 2 * bracket, setup->listen + bracket));
    add_name(setup, "localhost");
    add_name(setup, "127.0.0.1");
    struct ifaddrs *links = NULL;
    getifaddrs(&links);
    for (const struct ifaddrs *link = links; link; link = link->ifa_next)
        if (link->ifa_addr && getnameinfo(link->ifa_addr, sizeof(struct sockaddr_in6), name,
                                          sizeof name, NULL, 0, NI_NUMERICHOST) == 0)
            add_name(setup, name);
    freeifaddrs(links);
}

static bool exists(const char *path) {
    struct stat status;
    return lstat(path, &status) == 0;
}

static bool kept(const char *path) {
    return exists(path) && printf("kept %s\n", path);
}

static bool create(const char *path, const struct buffer *text, mode_t mode, struct error *err) {
    AUTO_CLOSE int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (fd < 0)
        return error_system(err, "cannot make %s", path);
    if (!file_write_all(fd, text->data, text->length) || fsync(fd) != 0) {
        error_system(err, "cannot write %s", path);
        unlink(path);
        return false;
    }
    printf("made %s\n", path);
    return true;
}

static bool make_token(const struct setup *setup, struct error *err) {
    char digits[TOKEN_DIGITS + 1];
    random_secret(digits, sizeof digits);
    CLEANUP(buffer_release) struct buffer text = {0};
    buffer_printf(&text, "%s\n", digits);
    return create(setup->token, &text, 0600, err);
}

static bool make_key(const struct setup *setup, struct error *err) {
    CLEANUP(buffer_release) struct buffer key = {0};
    return certificate_make_key(&key, err) && create(setup->key, &key, 0600, err);
}

static bool make_certificate(const struct setup *setup, struct error *err) {
    CLEANUP(buffer_release) struct buffer key = {0}, certificate = {0};
    if (!file_read(setup->key, KEY_LIMIT_BYTES, &key, err))
        return false;
    if (!certificate_make(&key, setup->names, &certificate, err))
        return error_context(err, "%s", setup->key);
    if (!create(setup->certificate, &certificate, 0644, err))
        return false;
    fputs("     valid for", stdout);
    for (const char **name = setup->names; *name; name++)
        printf(" %s", *name);
    putchar('\n');
    return true;
}

/* Meters' passwords may come to stand in it, so it is as private as the token. */
static bool make_config(const struct setup *setup, struct error *err) {
    CLEANUP(cgroup_folders_release) struct cgroup_folders own;
    cgroup_find_own("/proc", &own);
    json_auto_t *inventory = inventory_take(&own);
    AUTO_FREE char *token = realpath(setup->token, NULL);
    bool of_system = token && string_starts_with(token, "/etc/");
    CLEANUP(buffer_release) struct buffer text = {0};
    starter_write(setup->listen, of_system ? "/var/lib/mbwu" : "state",
                  json_object_get(inventory, "drives"), &text);
    return create(setup->config, &text, 0600, err);
}

static const char *beside_config(struct setup *setup, const char *name) {
    return arena_own(&setup->arena, file_path_beside(setup->config, name));
}

static bool plan(const struct setup_request *request, struct setup *setup, struct error *err) {
    setup->config = request->config ? request->config : SETUP_USUAL_CONFIG;
    setup->listen = request->listen ? request->listen : "127.0.0.1:7420";
    setup->token = beside_config(setup, STARTER_TOKEN);
    setup->key = beside_config(setup, STARTER_KEY);
    setup->certificate = beside_config(setup, STARTER_CERTIFICATE);
    struct stat status;
    if (!*setup->config || setup->config[strlen(setup->config) - 1] == '/' ||
        (stat(setup->config, &status) == 0 && S_ISDIR(status.st_mode)))
        return error_input(err, "--config names a file, such as " SETUP_USUAL_CONFIG);
    struct net_address address;
    if (!net_resolve(setup->listen, &address, err))
        return error_context(err, "--listen");
    for (const char *const *name = request->names; *name; name++) {
        if (!is_host(*name))
            return error_input(err, "--name: '%s' is no host name or IP address", *name);
        add_name(setup, *name);
    }
    add_own_names(setup);
    *ARRAY_PUSH(setup->names, setup->name_count) = NULL;
    if (exists(setup->certificate) && !exists(setup->key))
        return error_input(err, "%s has no %s; remove it to get a new pair", setup->certificate,
                           setup->key);
    if (request->listen && exists(setup->config))
        log_warning("--listen changes nothing, as %s exists; edit it", setup->config);
    if (*request->names && exists(setup->certificate))
        log_warning("--name changes nothing, as %s exists; remove it first", setup->certificate);
    return true;
}

static bool make_files(struct setup *setup, struct error *err) {
    const char *folder = beside_config(setup, ".");
    if (!file_make_folders(folder, 0755, err))
        return geteuid() != 0 && error_input(err, "%s; use sudo, or --config FILE", err->message);
    return (kept(setup->token) || make_token(setup, err)) &&
           (kept(setup->key) || make_key(setup, err)) &&
           (kept(setup->certificate) || make_certificate(setup, err)) &&
           (kept(setup->config) || make_config(setup, err));
}

bool setup_init(const struct setup_request *request, struct error *err) {
    struct setup setup = {0};
    bool ok = plan(request, &setup, err) && make_files(&setup, err);
    if (ok)
        printf("\nNext: say in %s which drives may be erased, and start the agent.\n"
               "Give the controller a copy of " STARTER_TOKEN " and of " STARTER_CERTIFICATE ".\n",
               setup.config);
    free(setup.names);
    arena_release(&setup.arena);
    return ok;
}
