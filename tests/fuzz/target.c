/* An input may name any host and any file. The linker's --wrap sends the product's look-ups here,
 * so that a run asks no name server and reads nothing outside its scratch folder. */
#include "tests/fuzz/target.h"

#include <limits.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/file.h"
#include "common/memory.h"

static char scratch[PATH_MAX];

int real_getaddrinfo(const char *, const char *, const struct addrinfo *,
                     struct addrinfo **) __asm__("__real_getaddrinfo");
int fenced_getaddrinfo(const char *host, const char *port, const struct addrinfo *hints,
                       struct addrinfo **found) __asm__("__wrap_getaddrinfo");
bool real_file_read(const char *, size_t, struct buffer *,
                    struct error *) __asm__("__real_file_read");
bool fenced_file_read(const char *path, size_t limit_bytes, struct buffer *out,
                      struct error *err) __asm__("__wrap_file_read");

int fenced_getaddrinfo(const char *host, const char *port, const struct addrinfo *hints,
                       struct addrinfo **found) {
    struct addrinfo numeric = *hints;
    numeric.ai_flags |= AI_NUMERICHOST;
    return real_getaddrinfo(host, port, &numeric, found);
}

bool fenced_file_read(const char *path, size_t limit_bytes, struct buffer *out, struct error *err) {
    if (!string_starts_with(path, scratch_folder()) || strstr(path, ".."))
        return error_input(err, "cannot read %s", path);
    return real_file_read(path, limit_bytes, out, err);
}

static void remove_scratch(void) {
    struct error err;
    file_remove_tree(scratch, &err);
}

const char *scratch_folder(void) {
    if (!*scratch) {
        const char *base = getenv("TMPDIR");
        snprintf(scratch, sizeof scratch, "%s/mbwu-fuzz-XXXXXX", base ? base : "/tmp");
        promise(mkdtemp(scratch));
        atexit(remove_scratch);
    }
    return scratch;
}

const char *scratch_file(const char *name, struct slice bytes) {
    static char path[2 * PATH_MAX];
    struct error err;
    snprintf(path, sizeof path, "%s/%s", scratch_folder(), name);
    promise(file_replace(path, bytes.data, bytes.length, 0600, &err));
    return path;
}

void promise_broken(const char *condition, const char *file, int line) {
    fprintf(stderr, "%s:%d: broken promise: %s\n", file, line, condition);
    abort();
}

void promise_clear_refusal(bool accepted, const struct error *err) {
    if (!accepted && (err->status != EXIT_BAD_INPUT || !*err->message))
        promise_broken(err->message, "not refused as bad input", 0);
}

static void ignore(void *context, const char *message) {
    (void)context, (void)message;
}

const struct warner unheard = {.warn = ignore};

const struct fuzz_target *target_chosen(void) {
    const struct fuzz_target *const tables[] = {wire_targets, file_targets};
    const char *name = getenv("FUZZ_TARGET");
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        for (const struct fuzz_target *target = tables[i]; target->name; target++) {
            if (!name)
                puts(target->name);
            if (string_equal(name, target->name))
                return target;
        }
    }
    if (name)
        fprintf(stderr, "there is no target '%s'\n", name);
    exit(name ? EXIT_BAD_INPUT : EXIT_DONE);
}
