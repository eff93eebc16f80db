/* The inside of a cell. It is confined before any of the function's code runs, constructors too. */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/memory.h"
#include "common/net.h"
#include "common/process.h"
#include "offload/functions/builtin.h"
#include "offload/functions/call.h"
#include "offload/sandbox/cell.h"
#include "offload/sandbox/confine.h"
#include "offload/sandbox/wire.h"

#define PART_BYTES ((size_t)1 << 20)

static void receive(void *bytes, size_t size) {
    if (!net_receive_all(WIRE_SOCKET_FD, bytes, size, NET_NO_DEADLINE))
        _exit(EXIT_DONE);
}

static void reply(const struct answer *answer, bool more, struct mbwu_output *output) {
    struct wire_reply head = {more, output->size > UINT32_MAX ? UINT32_MAX : (uint32_t)output->size,
                              *answer};
    struct iovec parts[] = {{&head, sizeof head}, {output->data, output->size}};
    if (!net_send_parts(WIRE_SOCKET_FD, parts, COUNT_OF(parts), NET_NO_DEADLINE))
        _exit(EXIT_DONE);
    output->size = 0;
}

static void send_part(struct mbwu_output *output, size_t extra) {
    if (output->size)
        reply(&(struct answer){.status = MBWU_DONE}, true, output);
    if (output->capacity < extra + PART_BYTES / 2)
        output->data = xrealloc(output->data, output->capacity = extra + PART_BYTES);
}

/* A kernel without seccomp may run the functions that are our own. */
static const struct mbwu_function *load(const struct wire_load *order, struct error *err) {
    int object_fd = *order->path ? open(order->path, O_RDONLY | O_NONBLOCK) : -1;
    if (*order->path && object_fd < 0)
        return error_system(err, "cannot open %s", order->path), NULL;
    if (!confine_identity(order->memory_bytes, err))
        return NULL;
    bool filtered = confine_calls(object_fd, WIRE_SOCKET_FD, err);
    if (!*order->path)
        return error_input(err, "it is not built in"), builtin_find(order->name);
    void *object = filtered ? dlopen(order->path, RTLD_NOW) : NULL;
    const struct mbwu_function *function = object ? dlsym(object, "mbwu_function") : NULL;
    if (filtered && !function)
        error_input(err, "cannot load it: %s", dlerror());
    return function;
}

static void serve_call(struct resident *resident, const uint8_t *pool, struct mbwu_output *inbox,
                       struct mbwu_output *output) {
    struct wire_call wire;
    receive(&wire, sizeof wire);
    bool pooled = wire.places[0] != WIRE_INLINE;
    size_t size = wire.settings_bytes + wire.size + (pooled ? 0 : label_bytes(&wire.label));
    uint8_t *payload = mbwu_reserve(inbox, size);
    receive(payload, size);
    AUTO_FREE const char **settings = xcalloc(wire.settings_bytes + 1, sizeof *settings);
    for (size_t at = 0, i = 0; at < wire.settings_bytes; at += strlen(settings[i++]) + 1)
        settings[i] = (const char *)payload + at;
    payload += wire.settings_bytes;
    struct call call = {wire.head, settings, payload, wire.size,
                        label_page(&wire.label, payload + wire.size)};
    for (unsigned i = 0; pooled && i < MBWU_MAX_INPUTS; i++)
        call.page.spans[i].data = pool + wire.places[i];
    struct mbwu_output parts = {.grow = send_part};
    struct answer answer;
    if (wire.head.kind == CALL_GENERATE)
        output = &parts;
    resident_perform(resident, &call, output, &answer);
    reply(&answer, false, output);
    free(parts.data);
}

void cell_main(void) {
    static struct wire_load order;
    struct error err = {EXIT_FAILED, "cannot map its pages"};
    struct mbwu_output inbox = call_output(), output = call_output();
    struct answer answer = {MBWU_FAILED, .fault_offset = NO_PLACE};
    process_yield_on_waking();
    receive(&order, sizeof order);
    const uint8_t *pool = order.pool_bytes
                              ? mmap(NULL, order.pool_bytes, PROT_READ, MAP_SHARED, STDIN_FILENO, 0)
                              : NULL;
    close(STDIN_FILENO);
    struct resident resident = {.function = pool == MAP_FAILED ? NULL : load(&order, &err)};
    if (resident.function)
        resident_perform(&resident, &(struct call){.head.kind = CALL_DESCRIBE}, &output, &answer);
    else
        string_copy(answer.message, sizeof answer.message, err.message);
    reply(&answer, false, &output);
    while (resident.function)
        serve_call(&resident, pool, &inbox, &output);
    _exit(EXIT_FAILED);
}
