/* A thread for each connection, because RocksDB's calls block: every connection that waits for the
 * drive then has its own read in flight, and no request is handed from one thread to another. A
 * store with event loops gets the same from a fiber for each.
 *
 * Only the accepting thread opens, shuts down or closes a connection's descriptor, and it closes
 * one only after its thread or fiber is done with it, so a number is never reused under their feet.
 */
#include "kvserver/server/server.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/interrupt.h"
#include "common/memory.h"
#include "kvserver/loop/loop.h"

#define STACK_BYTES ((size_t)1 << 20)
#define SHORTAGE_PAUSE_NS (10 * NS_PER_MS)

struct connection {
    struct connection *next;
    const struct server *server;
    pthread_t thread;
    bool is_fiber;
    int fd;
    _Atomic bool ended;
    sem_t released; /* a fiber's last touch of the connection and the server */
};

struct server {
    struct service *service;
    struct loops *loops; /* NULL for a thread each */
    struct connection *connections;
    int ended_fd; /* readable when a connection has ended */
};

void server_catch_signals(void) {
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &stops, NULL);
    interrupt_catch();
}

static void *serve(void *argument) {
    struct connection *connection = argument;
    client_serve(connection->server->service, connection->fd);
    connection->ended = true;
    eventfd_write(connection->server->ended_fd, 1);
    return NULL;
}

static void serve_in_fiber(void *argument) {
    struct connection *connection = argument;
    serve(connection);
    sem_post(&connection->released);
}

static void await_end(struct connection *connection) {
    if (!connection->is_fiber)
        pthread_join(connection->thread, NULL);
    while (connection->is_fiber && sem_wait(&connection->released) != 0)
        ;
}

static void reap(struct server *server, bool all) {
    eventfd_t unused;
    eventfd_read(server->ended_fd, &unused);
    for (struct connection **link = &server->connections, *connection; (connection = *link);) {
        if (!all && !connection->ended) {
            link = &connection->next;
            continue;
        }
        await_end(connection);
        close(connection->fd);
        *link = connection->next;
        free(connection);
        server->service->connections--;
    }
}

static bool start_thread(struct connection *connection) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    bool started = pthread_create(&connection->thread, &attributes, serve, connection) == 0;
    pthread_attr_destroy(&attributes);
    return started;
}

static bool start_connection(struct server *server, int fd) {
    int on = 1;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
    struct connection *connection = xcalloc(1, sizeof *connection);
    *connection = (struct connection){
        .next = server->connections, .server = server, .fd = fd, .is_fiber = server->loops != NULL};
    sem_init(&connection->released, 0, 0);
    bool started = server->loops ? loops_spawn(server->loops, serve_in_fiber, connection)
                                 : start_thread(connection);
    if (started)
        server->connections = connection;
    else
        free(connection);
    return started;
}

static void admit(struct server *server, int listener) {
    static const char refusal[] = "-ERR max number of clients reached\r\n";
    int fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
    if (fd < 0) {
        /* Short of descriptors or memory, the listener stays readable, and polling would spin. */
        if (errno != EAGAIN && errno != ECONNABORTED)
            clock_sleep(SHORTAGE_PAUSE_NS);
        return;
    }
    if (++server->service->connections <= server->service->max_connections &&
        start_connection(server, fd))
        return;
    server->service->connections--;
    send(fd, refusal, sizeof refusal - 1, MSG_NOSIGNAL | MSG_DONTWAIT);
    close(fd);
}

bool server_run(struct service *service, int listener, struct error *err) {
    AUTO_CLOSE int ended_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (ended_fd < 0 || fcntl(listener, F_SETFL, O_NONBLOCK) != 0)
        return error_system(err, "cannot start serving");
    struct server server = {
        .service = service, .loops = store_loops(service->store), .ended_fd = ended_fd};
    if (server.loops && !loops_run_fibers(server.loops)) {
        log_warning("io_uring is not available here, so each connection gets a thread");
        server.loops = NULL;
    }
    sigset_t none;
    sigemptyset(&none);
    while (!interrupt_requested()) {
        struct pollfd watched[] = {{.fd = ended_fd, .events = POLLIN},
                                   {.fd = listener, .events = POLLIN}};
        if (ppoll(watched, COUNT_OF(watched), NULL, &none) <= 0)
            continue;
        if (watched[0].revents)
            reap(&server, false);
        if (watched[1].revents)
            admit(&server, listener);
    }
    for (struct connection *each = server.connections; each; each = each->next)
        shutdown(each->fd, SHUT_RDWR);
    reap(&server, true);
    return true;
}
