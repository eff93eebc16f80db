/* The credit scheduler against a medium that serves one request at a time, in simulated time. */
#include "common/memory.h"
#include "offload/drive/credits.h"
#include "tests/unit/check.h"

#define TASKS 3
#define ROOM 8 /* requests that a task may be ahead of its consumer */

struct consumer {
    double demand; /* a share of the medium */
    size_t request_bytes;
};

/* Time is counted in bytes of the medium. */
static void assert_shares(const struct consumer consumers[TASKS], const double expected[TASKS]) {
    const double end = 2e9;
    struct credits credits = {.lock = PTHREAD_MUTEX_INITIALIZER};
    struct share shares[TASKS];
    double served[TASKS] = {0};
    for (size_t i = 0; i < TASKS; i++)
        credits_join(&credits, &shares[i]);
    for (double now = 0; now < end;) {
        bool any = false;
        for (size_t i = 0; i < TASKS; i++) {
            shares[i].request_bytes = consumers[i].request_bytes;
            shares[i].waiting =
                served[i] < consumers[i].demand * now + ROOM * (double)consumers[i].request_bytes;
            any |= shares[i].waiting;
        }
        const struct share *chosen = any ? credits_choose(&credits) : NULL;
        if (chosen)
            served[chosen - shares] += (double)chosen->request_bytes;
        now += chosen ? (double)chosen->request_bytes : 4096;
    }
    for (size_t i = 0; i < TASKS; i++) {
        assert_near(served[i] / end, expected[i], 0.01);
        credits_leave(&credits, &shares[i]);
    }
    assert_null(credits.current);
}

static void test_three_that_want_too_much_get_a_third_each(void **state) {
    (void)state;
    assert_shares((struct consumer[]){{0.75, 1 << 18}, {0.4, 1 << 18}, {0.5, 1 << 18}},
                  (double[]){1.0 / 3, 1.0 / 3, 1.0 / 3});
}

static void test_what_one_leaves_goes_to_the_others(void **state) {
    (void)state;
    assert_shares((struct consumer[]){{0, 1 << 18}, {0.4, 1 << 18}, {0.5, 1 << 18}},
                  (double[]){0, 0.4, 0.5});
    assert_shares((struct consumer[]){{1, 1 << 18}, {0.1, 1 << 18}, {0.5, 1 << 18}},
                  (double[]){0.45, 0.1, 0.45});
}

static void test_large_requests_win_nothing(void **state) {
    (void)state;
    assert_shares((struct consumer[]){{1, 1 << 20}, {1, 1 << 12}, {1, 100000}},
                  (double[]){1.0 / 3, 1.0 / 3, 1.0 / 3});
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_three_that_want_too_much_get_a_third_each),
        cmocka_unit_test(test_what_one_leaves_goes_to_the_others),
        cmocka_unit_test(test_large_requests_win_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
