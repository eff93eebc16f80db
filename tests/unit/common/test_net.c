#include "tests/unit/check.h"

#include <errno.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/memory.h"
#include "common/net.h"

/* The addresses are only parsed. */
static void addresses_read_back_as_written(void **state) {
    (void)state;
    static const struct {
        const char *text;
        bool loopback;
    } cases[] = {{"127.8.0.1:7420", true},
                 {"[::1]:7420", true},
                 {"0.0.0.0:7420", false},
                 {"[::]:7420", false},
                 {"192.0.2.127:7420", false}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct net_address address;
        struct error err;
        char text[NET_TEXT_SIZE];
        assert_ok(net_resolve(cases[i].text, &address, &err), err);
        net_format(&address, text);
        assert_string_equal(text, cases[i].text);
        assert_int_equal(net_port(&address), 7420);
        assert_int_equal(net_is_loopback(&address), cases[i].loopback);
    }
}

static void an_address_needs_a_host_and_a_port(void **state) {
    (void)state;
    static const char *const bad[] = {
        "", "7420", ":7420", "127.0.0.1:", "127.0.0.1:65536", "127.0.0.1:http"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        struct net_address address;
        struct error err;
        assert_false(net_resolve(bad[i], &address, &err));
        assert_contains(err.message, "is not HOST:PORT");
    }
}

static void a_silent_server_times_out_and_a_stopped_one_is_named(void **state) {
    (void)state;
    struct net_address address;
    struct error err;
    char text[NET_TEXT_SIZE], byte;
    assert_ok(net_resolve("127.0.0.1:0", &address, &err), err);
    AUTO_CLOSE int listener = net_listen(&address, &err);
    assert_ok(listener >= 0, err);
    assert_int_not_equal(net_port(&address), 0);
    assert_int_equal(net_listen(&address, &err), -1);
    net_format(&address, text);
    AUTO_CLOSE int client = net_connect(text, 200 * NS_PER_MS, &err);
    assert_ok(client >= 0, err);
    assert_int_equal(read(client, &byte, 1), -1);
    assert_int_equal(errno, EAGAIN);
    shutdown(listener, SHUT_RDWR);
    assert_int_equal(net_connect(text, NS_PER_S, &err), -1);
    assert_contains(err.message, text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(addresses_read_back_as_written),
        cmocka_unit_test(an_address_needs_a_host_and_a_port),
        cmocka_unit_test(a_silent_server_times_out_and_a_stopped_one_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
