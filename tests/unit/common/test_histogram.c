#include "tests/unit/check.h"

#include <stdlib.h>

#include "common/histogram.h"
#include "common/memory.h"
#include "common/random.h"

#define SAMPLES 10000

static int by_value(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void percentiles_match_a_sort_within_the_stated_error(void **state) {
    (void)state;
    static struct histogram histogram;
    static uint64_t values[SAMPLES];
    struct random random = {1};
    for (size_t i = 0; i < SAMPLES; i++) {
        values[i] = (uint64_t)exp2(44 * random_unit(&random));
        histogram_record(&histogram, values[i]);
    }
    qsort(values, SAMPLES, sizeof *values, by_value);
    for (size_t rank = 10; rank <= SAMPLES; rank += 10) {
        double exact = (double)values[rank - 1];
        assert_near(histogram_percentile(&histogram, 100.0 * (double)rank / SAMPLES), exact,
                    exact / 256);
    }
}

static void merging_pools_the_operations(void **state) {
    (void)state;
    static struct histogram fast, slow, all;
    CLEANUP(buffer_release) struct buffer encoded = {0};
    struct error err;
    for (int i = 0; i < 10000; i++)
        histogram_record(i < 100 ? &slow : &fast, i < 100 ? 100000000 : 1000000);
    histogram_encode(&slow, &encoded);
    assert_ok(histogram_merge_encoded(&all, encoded.data, encoded.length, &err), err);
    assert_memory_equal(&all, &slow, sizeof all);
    histogram_merge(&all, &fast);
    assert_near(histogram_percentile(&all, 50), 1e6, 1e6 / 256);
    assert_near(histogram_percentile(&all, 99), 1e6, 1e6 / 256);
    assert_near(histogram_percentile(&all, 99.5), 1e8, 1e8 / 256);
    assert_near(histogram_mean(&all), 1.99e6, 0);
    assert_int_equal(all.min_ns, 1000000);
}

static void empty_is_unknown_and_no_stall_is_too_long(void **state) {
    (void)state;
    static struct histogram histogram;
    assert_true(isnan(histogram_mean(&histogram)) && isnan(histogram_percentile(&histogram, 50)));
    histogram_record(&histogram, 0);
    histogram_record(&histogram, UINT64_C(1) << 50);
    assert_near(histogram_percentile(&histogram, 50), 0, 0);
    assert_near(histogram_percentile(&histogram, 99), 0x1p50, 0);
}

static void a_damaged_encoding_adds_nothing(void **state) {
    (void)state;
    static const char *const damaged[] = {"", "\2\1\1\1", "\1\1\1", "\1\1\1\1\1",
                                          "\1\1\1\1\1\1\xff\x7f\1"};
    static struct histogram histogram;
    struct error err;
    for (size_t i = 0; i < COUNT_OF(damaged); i++)
        assert_false(histogram_merge_encoded(&histogram, damaged[i], strlen(damaged[i]), &err));
    assert_int_equal(histogram.count, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(percentiles_match_a_sort_within_the_stated_error),
        cmocka_unit_test(merging_pools_the_operations),
        cmocka_unit_test(empty_is_unknown_and_no_stall_is_too_long),
        cmocka_unit_test(a_damaged_encoding_adds_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
