/* Only the accepting thread closes a connection's descriptor, and only after joining its thread. */
#include "offload/drive/runtime.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <nettle/memops.h>
#include <poll.h>
#include <unistd.h>

#include "common/net.h"
#include "common/random.h"
#include "offload/drive/pipeline.h"
#include "offload/drive/task.h"

#define MOST_CONNECTIONS 64
#define STRANGER_NS (10 * NS_PER_S)
#define LOOK_MS 100

struct connection {
    struct runtime *runtime; /* NULL while it is free */
    struct link link;
    pthread_t thread;
    _Atomic bool ended;
};

static const struct caller *authenticate(const struct runtime_config *config, struct link *link) {
    char nonce[LINK_NONCE_BYTES + 1];
    uint8_t offered[LINK_PROOF_BYTES], expected[LINK_PROOF_BYTES];
    struct frame frame = {FRAME_HELLO, .number = LINK_VERSION};
    struct error err;
    int64_t deadline_ns = clock_now_ns() + STRANGER_NS;
    random_secret(nonce, sizeof nonce);
    if (!link_send(link, frame, nonce, LINK_NONCE_BYTES, &err) ||
        !net_receive_all(link->fd, &frame, sizeof frame, deadline_ns) ||
        frame.kind != FRAME_PROOF || frame.size != sizeof offered ||
        !net_receive_all(link->fd, offered, sizeof offered, deadline_ns))
        return NULL;
    for (size_t i = 0; i < config->caller_count; i++) {
        link_prove(config->callers[i].secret, (uint8_t *)nonce, expected);
        if (memeql_sec(expected, offered, sizeof offered))
            return link_send(link, (struct frame){.kind = FRAME_OK}, NULL, 0, &err)
                       ? &config->callers[i]
                       : NULL;
    }
    error_input(&err, "the drive does not know this secret");
    link_send_failure(link, &err, (struct place){.offset = NO_PLACE});
    return NULL;
}

static void *serve(void *context) {
    struct connection *connection = context;
    const struct caller *caller = authenticate(connection->runtime->config, &connection->link);
    if (caller)
        task_serve(connection->runtime, caller, &connection->link);
    connection->ended = true;
    return NULL;
}

static void reap(struct connection *connection) {
    pthread_join(connection->thread, NULL);
    close(connection->link.fd);
    connection->runtime = NULL;
}

/* Keep-alives free the slot of a host that has vanished. */
static void admit(struct runtime *runtime, struct connection *connections, int fd) {
    int on = 1, idle_s = 60;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &idle_s, sizeof idle_s);
    struct connection *free_one = connections;
    while (free_one < connections + MOST_CONNECTIONS && free_one->runtime)
        free_one++;
    if (free_one < connections + MOST_CONNECTIONS) {
        *free_one = (struct connection){runtime, .link = {fd, .peer = "the host"}};
        if (pthread_create(&free_one->thread, NULL, serve, free_one) == 0)
            return;
        free_one->runtime = NULL;
    }
    struct error err;
    error_set(&err, "the drive has too many connections");
    link_send_failure(&(struct link){fd, .peer = "the host"}, &err,
                      (struct place){.offset = NO_PLACE});
    close(fd);
}

void runtime_serve(const struct runtime_config *config, int listener, bool (*stopped)(void)) {
    struct runtime runtime = {config, .credits.lock = PTHREAD_MUTEX_INITIALIZER};
    struct connection connections[MOST_CONNECTIONS] = {0};
    sem_init(&runtime.slots, 0, config->slots);
    while (!stopped()) {
        bool calling = poll(&(struct pollfd){.fd = listener, .events = POLLIN}, 1, LOOK_MS) > 0;
        for (size_t i = 0; i < MOST_CONNECTIONS; i++)
            if (connections[i].runtime && connections[i].ended)
                reap(&connections[i]);
        int fd = calling ? accept4(listener, NULL, NULL, SOCK_CLOEXEC) : -1;
        if (fd >= 0)
            admit(&runtime, connections, fd);
        else if (calling)
            clock_sleep(10 * NS_PER_MS);
    }
    for (size_t i = 0; i < MOST_CONNECTIONS; i++)
        if (connections[i].runtime)
            shutdown(connections[i].link.fd, SHUT_RDWR);
    for (size_t i = 0; i < MOST_CONNECTIONS; i++)
        if (connections[i].runtime)
            reap(&connections[i]);
}
