#include <unistd.h>

#include "agent/api/http_lobby.h"
#include "common/clock.h"
#include "common/token.h"
#include "tests/unit/check.h"

struct visitor {
    int ends[2];
    struct guest *guest;
};

/* All of them come from the same, nameless, address. */
static void arrive(struct lobby *lobby, struct visitor *visitor, int64_t now_ns) {
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, visitor->ends), 0);
    visitor->guest = lobby_enter(lobby, visitor->ends[0], now_ns);
}

static bool was_evicted(const struct visitor *visitor) {
    char byte;
    return recv(visitor->ends[1], &byte, 1, MSG_DONTWAIT) == 0;
}

static void all_leave(struct lobby *lobby, struct visitor *visitors, size_t count) {
    while (count--) {
        lobby_leave(lobby, visitors[count].guest);
        close(visitors[count].ends[0]);
        close(visitors[count].ends[1]);
    }
    assert_null(lobby->oldest);
}

static void a_stranger_has_ten_seconds_and_a_member_has_no_deadline(void **state) {
    (void)state;
    struct lobby lobby = {0};
    struct visitor visitors[2];
    arrive(&lobby, &visitors[0], 0);
    arrive(&lobby, &visitors[1], 0);
    assert_true(lobby_admit(&lobby, visitors[1].guest));
    lobby_evict_overdue(&lobby, 10 * NS_PER_S);
    assert_false(was_evicted(&visitors[0]));
    lobby_evict_overdue(&lobby, 10 * NS_PER_S + 1);
    assert_true(was_evicted(&visitors[0]));
    assert_false(was_evicted(&visitors[1]));
    assert_false(lobby_admit(&lobby, visitors[0].guest));
    all_leave(&lobby, visitors, 2);
}

static void the_oldest_stranger_of_an_address_makes_room(void **state) {
    (void)state;
    struct lobby lobby = {0};
    struct visitor visitors[19];
    arrive(&lobby, &visitors[0], 0);
    assert_true(lobby_admit(&lobby, visitors[0].guest));
    for (int i = 1; i < 19; i++)
        arrive(&lobby, &visitors[i], i);
    for (int i = 0; i < 19; i++)
        assert_int_equal(was_evicted(&visitors[i]), i == 1 || i == 2);
    all_leave(&lobby, visitors, 19);
}

static void a_token_matches_only_itself(void **state) {
    (void)state;
    const char *const others[] = {"", "a", "abc", "abcde", "abcdabcd", "Abcd", "abcD", "abcd "};
    assert_true(token_matches("abcd", "abcd"));
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_false(token_matches("abcd", others[i]));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stranger_has_ten_seconds_and_a_member_has_no_deadline),
        cmocka_unit_test(the_oldest_stranger_of_an_address_makes_room),
        cmocka_unit_test(a_token_matches_only_itself),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
