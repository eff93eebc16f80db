/* A user's function that misbehaves as it is told to, and reports what it could do. */
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "offload/mbwu/function.h"

#define GREEDY_BYTES ((size_t)2 << 30)

enum { DEED, PATH };

struct unruly {
    char deed[32], path[1024];
};

static bool opened_while_loading;

__attribute__((constructor)) static void open_early(void) {
    opened_while_loading = open("/", O_RDONLY) >= 0;
}

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    (void)layout, (void)fault;
    struct unruly *unruly = calloc(1, sizeof *unruly);
    snprintf(unruly->deed, sizeof unruly->deed, "%s", setup->values[DEED].text);
    snprintf(unruly->path, sizeof unruly->path, "%s", setup->values[PATH].text);
    return unruly;
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)fault;
    const char *deed = ((struct unruly *)state)->deed;
    if (strcmp(deed, "crash") == 0)
        abort();
    if (strcmp(deed, "scribble") == 0)
        *(uint8_t *)page->spans->data = 0;
    if (strcmp(deed, "flood") == 0)
        output->size += mbwu_reserve(output, 65 << 20) ? 65 << 20 : 0;
    for (volatile bool hanging = strcmp(deed, "hang") == 0; hanging;)
        ;
    return true;
}

static void save(void *state, struct mbwu_output *output) {
    (void)state, (void)output;
}

static bool merge(void *state, const void *saved, size_t size, struct mbwu_fault *fault) {
    (void)state, (void)saved, (void)size, (void)fault;
    return true;
}

static bool can_map(int kind) {
    return mmap(NULL, GREEDY_BYTES, PROT_READ | PROT_WRITE, kind | MAP_ANONYMOUS, -1, 0) !=
           MAP_FAILED;
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    const struct unruly *unruly = state;
    struct stat status;
    bool greedy = can_map(MAP_PRIVATE) || can_map(MAP_SHARED);
    mbwu_printf(output,
                "{\"open\": %d, \"early\": %d, \"stat\": %d, \"unlink\": %d, \"socket\": %d, "
                "\"signal\": %d, \"environment\": %d, \"memory\": %d}%s",
                open(unruly->path, O_RDONLY) >= 0, opened_while_loading,
                stat(unruly->path, &status) == 0, unlink(unruly->path) == 0,
                socket(AF_INET, SOCK_STREAM, 0) >= 0, kill(getpid(), 0) == 0,
                getenv("PATH") != NULL, greedy, strcmp(unruly->deed, "babble") == 0 ? "}" : "");
    return MBWU_DONE;
}

static const struct mbwu_parameter parameters[] = {[DEED] = {"deed", MBWU_TEXT, .fallback = ""},
                                                   [PATH] = {"path", MBWU_TEXT, .fallback = ""},
                                                   {0}};

const struct mbwu_function mbwu_function = {
    MBWU_FUNCTION_VERSION, .inputs = 1,        .name = "unruly", .parameters = parameters,
    .init = init,          .process = process, .save = save,     .merge = merge,
    .finish = finish,      .release = free};
