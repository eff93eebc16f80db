/* The remote store against our server, against Redis, and against servers that misbehave. */
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/memory.h"
#include "common/net.h"
#include "common/process.h"
#include "kvserver/resp.h"
#include "tests/unit/check.h"
#include "tests/unit/kvserver/stores.h"

#define PATIENCE_NS (120 * NS_PER_S)
#define SECRET "open-sesame"

static char address[NET_TEXT_SIZE];

static int listen_anywhere(void) {
    struct net_address where;
    struct error err;
    assert_ok(net_resolve("127.0.0.1:0", &where, &err), err);
    int fd = net_listen(&where, &err);
    assert_ok(fd >= 0, err);
    net_format(&where, address);
    return fd;
}

static struct store *connect_to_server(const char *secret, int64_t timeout_ns) {
    struct error err;
    struct store *store = store_connect(address, secret, timeout_ns, &err);
    assert_ok(store, err);
    return store;
}

static pid_t start(const char *const *argv) {
    struct error err;
    pid_t pid = process_spawn(&(struct process_options){.argv = argv, .error_fd = 2}, &err);
    assert_ok(pid > 0, err);
    for (int64_t end_ns = clock_now_ns() + PATIENCE_NS;; clock_sleep(10 * NS_PER_MS)) {
        AUTO_CLOSE int fd = net_connect(address, PATIENCE_NS, &err);
        if (fd >= 0)
            return pid;
        assert_ok(clock_now_ns() < end_ns, err);
    }
}

static void stop(pid_t pid) {
    int status;
    assert_true(process_stop(pid, PATIENCE_NS, &status));
    assert_int_equal(status, 0);
}

static void check_that_the_secret_is_needed(void) {
    struct error err;
    assert_null(store_connect(address, "open-sesamE", PATIENCE_NS, &err));
    assert_contains(err.message, "WRONGPASS");
    struct store *store = connect_to_server(NULL, PATIENCE_NS);
    double counters[STORE_COUNTERS];
    assert_false(store_read_counters(store, counters, &err));
    assert_contains(err.message, "NOAUTH");
    store_close(store);
}

static void works_with_our_server(void **state) {
    AUTO_FREE char *program = process_path_beside_self("../../../bin/mbwu-kvserver");
    AUTO_FREE char *secret_file = xasprintf("%s/secret", (char *)*state);
    struct error err;
    assert_ok(file_replace(secret_file, SECRET, strlen(SECRET), 0600, &err), err);
    close(listen_anywhere());
    pid_t pid = start((const char *[]){program, "--dir", *state, "--listen", address,
                                       "--secret-file", secret_file, NULL});
    check_that_the_secret_is_needed();
    struct store *store = connect_to_server(SECRET, PATIENCE_NS);
    stores_check_basics(store);
    stores_check_scans(store);
    double counters[STORE_COUNTERS];
    assert_ok(store_read_counters(store, counters, &err), err);
    assert_near(counters[STORE_GETS], 6, 0); /* so the deletes read nothing */
    assert_true(counters[STORE_LIVE_BYTES] > 600 * RECORD_BYTES);
    for (size_t i = 0; i <= STORE_PROCESS_CPU_WAIT_S; i++)
        assert_true(counters[i] >= 0);
    assert_true(isnan(counters[STORE_CHUNKS])); /* which RocksDB does not have */

    struct store_session *session = stores_session(store);
    stop(pid);
    assert_int_equal(store_delete(session, slice_of("k")), STORE_FAILED);
    assert_contains(store_session_error(session), address);
    store_session_close(session);
    store_close(store);
}

static void works_with_redis(void **state) {
    close(listen_anywhere());
    pid_t pid = start((const char *[]){"redis-server", "--bind", "127.0.0.1", "--port",
                                       strchr(address, ':') + 1, "--dir", *state, "--save", "",
                                       "--requirepass", SECRET, NULL});
    check_that_the_secret_is_needed();
    struct store *store = connect_to_server(SECRET, PATIENCE_NS);
    stores_check_basics(store);
    stores_settle(store);
    double counters[STORE_COUNTERS];
    struct error err;
    assert_ok(store_read_counters(store, counters, &err), err);
    for (size_t i = 0; i < STORE_COUNTERS; i++)
        assert_true(isnan(counters[i]));
    struct store_session *session = stores_session(store);
    assert_int_equal(store_scan(session, slice_of(""), 1, NULL, NULL), STORE_FAILED);
    assert_contains(store_session_error(session), "has no range scan");
    store_session_close(session);
    store_close(store);
    stop(pid);
}

/* A server whose part the test plays: `peer` is its end of the session's connection. */
struct scene {
    int listener, peer;
    struct store *store;
    struct store_session *session;
};

static struct scene set_scene(int64_t timeout_ns, const char *replies) {
    struct scene scene = {.listener = listen_anywhere()};
    scene.store = connect_to_server(NULL, timeout_ns);
    close(accept(scene.listener, NULL, NULL));
    scene.session = stores_session(scene.store);
    scene.peer = accept(scene.listener, NULL, NULL);
    assert_true(file_write_all(scene.peer, replies, strlen(replies)));
    return scene;
}

static void end_scene(struct scene *scene) {
    store_session_close(scene->session);
    store_close(scene->store);
    close(scene->peer);
    close(scene->listener);
}

static void expect_failed_get(struct scene *scene, const char *message) {
    struct slice value;
    assert_int_equal(store_get(scene->session, slice_of("k"), &value), STORE_FAILED);
    assert_contains(store_session_error(scene->session), message);
    assert_contains(store_session_error(scene->session), address);
}

static void silence_fails_the_call_and_a_late_reply_is_not_believed(void **state) {
    (void)state;
    struct scene scene = set_scene(200 * NS_PER_MS, "");
    int64_t start_ns = clock_now_ns();
    expect_failed_get(&scene, "no reply within 0.2 s");
    assert_true(clock_now_ns() - start_ns > 180 * NS_PER_MS);
    send(scene.peer, "$1\r\nv\r\n", 7, MSG_NOSIGNAL);
    expect_failed_get(&scene, "no reply within");

    static char large[32 << 20]; /* more than the sockets hold */
    assert_int_equal(store_put(scene.session, slice_of("k"), (struct slice){large, sizeof large}),
                     STORE_FAILED);
    assert_contains(store_session_error(scene.session), "no reply within");
    end_scene(&scene);
}

static void *trickle(void *peer) {
    while (send(*(int *)peer, "x", 1, MSG_NOSIGNAL) == 1)
        clock_sleep(20 * NS_PER_MS);
    return NULL;
}

static void a_trickle_does_not_put_off_the_deadline(void **state) {
    (void)state;
    struct scene scene = set_scene(200 * NS_PER_MS, "$100000\r\n");
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, trickle, &scene.peer), 0);
    expect_failed_get(&scene, "no reply within");
    pthread_join(thread, NULL);
    end_scene(&scene);
}

static void bad_replies_fail_the_call_with_their_cause(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"-ERR IO error: No space left on device\r\n", "No space left on device"},
        {"HTTP/1.1 400 Bad Request\r\n", "not RESP"},
        {"$99999999999\r\n", "too large"},
        {"*1\r\n:1\r\n", "wrong type"},
        {"$5\r\nab", "closed the connection"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct scene scene = set_scene(PATIENCE_NS, cases[i][0]);
        shutdown(scene.peer, SHUT_WR);
        expect_failed_get(&scene, cases[i][1]);
        end_scene(&scene);
    }
}

static void *refuse_unlink(void *peer) {
    char request[100];
    for (ssize_t length; (length = recv(*(int *)peer, request, sizeof request, 0)) > 0;) {
        const char *reply = memmem(request, (size_t)length, "DEL", 3) ? ":0\r\n" : "-ERR what\r\n";
        send(*(int *)peer, reply, strlen(reply), MSG_NOSIGNAL);
    }
    return NULL;
}

static void a_server_without_unlink_gets_del(void **state) {
    (void)state;
    struct scene scene = set_scene(PATIENCE_NS, "");
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, refuse_unlink, &scene.peer), 0);
    assert_int_equal(store_delete(scene.session, slice_of("k")), STORE_OK);
    shutdown(scene.peer, SHUT_RDWR);
    pthread_join(thread, NULL);
    end_scene(&scene);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(works_with_our_server, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(works_with_redis, scratch_setup, scratch_teardown),
        cmocka_unit_test(silence_fails_the_call_and_a_late_reply_is_not_believed),
        cmocka_unit_test(a_trickle_does_not_put_off_the_deadline),
        cmocka_unit_test(bad_replies_fail_the_call_with_their_cause),
        cmocka_unit_test(a_server_without_unlink_gets_del),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
