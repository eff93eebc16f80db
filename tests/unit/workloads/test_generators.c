/* Figures are upstream YCSB's, or follow from its formulas. */
#include "tests/unit/check.h"

#include "tests/unit/workloads/support.h"
#include "workloads/core.h"
#include "workloads/generators/portable_math.h"

#define DRAWS 1000000

static void assert_key(bool hashed, size_t least_digits, uint64_t index, const char *expected) {
    struct key_format format = {hashed, least_digits};
    AUTO_FREE char *room = xcalloc(key_most_bytes(&format) + 1, 1);
    assert_string_equal(key_write(&format, index, room + key_most_bytes(&format)), expected);
}

static void keys_are_upstreams(void **state) {
    (void)state;
    assert_key(true, 1, 0, "user6284781860667377211");
    assert_key(true, 1, 1, "user8517097267634966620");
    assert_key(true, 1, 2, "user1820151046732198393");
    assert_key(true, 1, 3, "user4052466453699787802");
    assert_key(true, 1, 4, "user3232700585171816769");
    assert_key(true, 22, 999, "user0002071219101098386137");
    assert_key(false, 0, 0, "user0");
    assert_key(false, 12, 105, "user000000000105");
    assert_key(false, 2, 5000000010, "user5000000010");
    assert_near(key_mean_bytes(&(struct key_format){false, 1}, 0, 1000), 6.89, 1e-9);
    assert_near(key_mean_bytes(&(struct key_format){false, 3}, 500, 1000), 7.5, 1e-9);
}

static void portable_math_agrees_with_the_c_library(void **state) {
    (void)state;
    struct random random = {1};
    for (int i = 0; i < 100000; i++) {
        double x = exp(80 * random_unit(&random) - 40), y = 2 * random_unit(&random) - 1;
        assert_near(portable_log(x), log(x), 2e-14);
        assert_near(portable_pow(x, y) / pow(x, y), 1, 3e-14);
    }
}

static void zeta_is_right_without_summing_every_term(void **state) {
    (void)state;
    static const double cases[][2] = {
        {2, 1.5034777750},   {100, 5.2945688314}, {1000, 7.7289532173},
        {1e6, 15.391849746}, {1e9, 23.603364104}, {1e10 + 1, 26.46902820178302},
    };
    struct zipfian grown = zipfian_make(1, ZIPFIAN_YCSB_THETA);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        zipfian_grow(&grown, (uint64_t)cases[i][0]);
        assert_near(grown.zeta, cases[i][1], 1e-9);
    }
    assert_near(zipfian_make(10000000001, ZIPFIAN_YCSB_THETA).eta, 0.2122000338, 1e-10);
}

static void units_give_upstreams_ranks_and_indices(void **state) {
    (void)state;
    static const double cases[][3] = {
        {0.01, 0, 144}, {0.05, 1, 610}, {0.1, 6, 942}, {0.25, 296, 809}, {0.5, 134552, 367}};
    struct zipfian zipfian = zipfian_make(10000000001, ZIPFIAN_YCSB_THETA);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint64_t rank = zipfian_rank(&zipfian, cases[i][0]);
        assert_int_equal(rank, (uint64_t)cases[i][1]);
        assert_int_equal(key_hash(rank) % 1001, (uint64_t)cases[i][2]);
    }
    static const double below[][2] = {{1, 0.03778}, {10, 0.1180}, {1000, 0.2985}, {1e6, 0.5853}};
    for (size_t i = 0; i < COUNT_OF(below); i++) {
        assert_true(zipfian_rank(&zipfian, below[i][1] - 1e-4) < below[i][0]);
        assert_true(zipfian_rank(&zipfian, below[i][1] + 1e-4) >= below[i][0]);
    }
}

static void ranks_follow_grays_formula_for_any_size_and_skew(void **state) {
    (void)state;
    const double thetas[] = {0.99, 0.7};
    for (size_t t = 0; t < COUNT_OF(thetas); t++) {
        double theta = thetas[t], zeta = 0, zeta_two = 1 + pow(0.5, theta);
        for (int n = 1; n < 200; n++) {
            zeta += pow(n, -theta);
            struct zipfian zipfian = zipfian_make(n, theta);
            for (int step = 0; step < 100; step++) {
                double u = (step + 0.5) / 100, rank = u * zeta >= 1;
                if (u * zeta >= zeta_two) {
                    double eta = (1 - pow(2.0 / n, 1 - theta)) / (1 - zeta_two / zeta);
                    rank = n * pow(eta * u - eta + 1, 1 / (1 - theta));
                }
                assert_int_equal(zipfian_rank(&zipfian, u), (uint64_t)rank);
            }
            assert_true(zipfian_rank(&zipfian, 1 - 0x1p-53) < (uint64_t)n);
        }
    }
}

/* Each index's share of the draws, from a store that has grown to `records`. */
static double *draw_shares(const char *text, uint64_t records) {
    AUTO_WORKLOAD *workload = make_workload("c", text);
    _Atomic uint64_t sequence = 0;
    struct chooser chooser =
        chooser_make(&workload->requests, workload->settings.record_count, &sequence);
    struct random random = {7};
    double *shares = xcalloc(records, sizeof *shares);
    for (int i = 0; i < DRAWS; i++)
        shares[chooser_next(&chooser, &random, records)] += 1.0 / DRAWS;
    return shares;
}

static double sum(const double *shares, size_t from, size_t to) {
    double total = 0;
    while (from < to)
        total += shares[from++];
    return total;
}

static void assert_hottest(double *shares, size_t count, const size_t expected[3]) {
    for (size_t place = 0; place < 3; place++) {
        size_t hottest = 0;
        for (size_t i = 0; i < count; i++)
            hottest = shares[i] > shares[hottest] ? i : hottest;
        assert_int_equal(hottest, expected[place]);
        shares[hottest] = 0;
    }
}

static void zipfian_is_ycsbs_and_not_the_textbooks(void **state) {
    (void)state;
    AUTO_FREE double *few = draw_shares("", 1000);
    assert_near(few[144], 0.039, 0.001);
    assert_hottest(few, 1000, (size_t[]){144, 610, 213});
    AUTO_FREE double *many = draw_shares("recordcount=1000000", 1000000);
    assert_hottest(many, 1000000, (size_t[]){801320, 216074, 971811});
}

static void zipfian_reaches_the_inserts_that_operationcount_expects(void **state) {
    (void)state;
    AUTO_FREE double *shares = draw_shares("insertproportion=0.05", 2000);
    assert_true(shares[1100] > 0);
    assert_near(sum(shares, 1101, 2000), 0, 0);
}

static void latest_follows_the_newest_record(void **state) {
    (void)state;
    AUTO_FREE double *shares = draw_shares("requestdistribution=latest\nrecordcount=901", 1001);
    assert_near(shares[1000], 0.1294, 0.001);
    assert_near(shares[999], 0.1294 * pow(2, -0.99), 0.001);
    assert_near(shares[0], 0, 0);
    AUTO_FREE double *one = draw_shares("requestdistribution=latest\nrecordcount=1", 1);
    assert_near(one[0], 1, 1e-6);
}

static void uniform_and_sequential_keep_to_the_loaded_range(void **state) {
    (void)state;
    AUTO_FREE double *uniform =
        draw_shares("requestdistribution=uniform\ninsertstart=100\ninsertcount=50", 2000);
    AUTO_FREE double *sequential =
        draw_shares("requestdistribution=sequential\ninsertstart=100\ninsertcount=50", 2000);
    for (size_t i = 0; i < 2000; i++) {
        bool inside = i >= 100 && i < 150;
        assert_near(uniform[i], inside * 0.02, inside * 0.001);
        assert_near(sequential[i], inside * 0.02, 1e-9);
    }
}

static void hotspot_divides_operations_and_records(void **state) {
    (void)state;
    AUTO_FREE double *shares = draw_shares("requestdistribution=hotspot\ninsertstart=500", 2000);
    assert_near(sum(shares, 500, 600), 0.8, 0.002);
    assert_near(sum(shares, 600, 1000), 0.2, 0.002);
    assert_near(shares[599], 0.008, 0.0005);
    assert_near(shares[999], 0.0005, 0.0001);
}

static void exponential_puts_its_percentile_on_the_newest(void **state) {
    (void)state;
    AUTO_FREE double *shares = draw_shares("requestdistribution=exponential", 1000);
    assert_near(sum(shares, 1000 - 857, 1000), 0.95 / (1 - 0.0303), 0.001);
}

static void assert_lengths(struct lengths lengths, uint64_t length, double share) {
    struct random random = {3};
    double hits = 0, total = 0;
    for (int i = 0; i < DRAWS; i++) {
        uint64_t drawn = lengths_draw(&lengths, &random);
        assert_in_range(drawn, lengths.least, lengths.most);
        hits += drawn == length;
        total += (double)drawn;
    }
    assert_near(hits / DRAWS, share, 0.002);
    assert_near(total / DRAWS / lengths_mean(&lengths), 1, 0.005);
}

static void lengths_follow_their_distributions(void **state) {
    (void)state;
    assert_lengths(lengths_make(LENGTHS_CONSTANT, 1, 100), 100, 1);
    assert_lengths(lengths_make(LENGTHS_UNIFORM, 5, 8), 8, 0.25);
    assert_lengths(lengths_make(LENGTHS_ZIPFIAN, 11, 110), 11, 1 / 5.2945688314);

    CLEANUP(arena_release) struct arena arena = {0};
    struct lengths lengths;
    struct error err;
    const char *text = "BlockSize\t10\n0\t1\n1\t2\n\n2\t3\n3\t4\n";
    assert_ok(lengths_parse_histogram(&lengths, text, "h", &arena, &err), err);
    assert_lengths(lengths, 10, 0.2);
    assert_lengths(lengths, 20, 0.2);
    assert_lengths(lengths, 30, 0.6);
}

static void a_bad_histogram_names_its_line(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"0\t1", "h:1: begin with BlockSize"},
        {"BlockSize\t0", "h:1: begin"},
        {"BlockSize\t1\n0\t1\n2\t1", "h:3: write the next bucket's number, 1"},
        {"BlockSize\t1\n0\t-1", "h:2: "},
        {"BlockSize\t1\n0\t1 000", "h:2: "},
        {"BlockSize\t1\n0\t0\n1\t0", "a count above 0"},
        {"", "at least two buckets"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        CLEANUP(arena_release) struct arena arena = {0};
        struct lengths lengths;
        struct error err;
        assert_false(lengths_parse_histogram(&lengths, cases[i][0], "h", &arena, &err));
        assert_contains(err.message, cases[i][1]);
    }
}

/* The figure was recorded on x86-64, and must come out of every other build. */
static void a_seed_draws_the_same_on_every_architecture(void **state) {
    (void)state;
    const char *const names[] = {"uniform", "zipfian", "latest", "hotspot", "exponential"};
    uint64_t digest = 0;
    for (size_t n = 0; n < COUNT_OF(names); n++) {
        AUTO_FREE char *text = xasprintf("recordcount=4000000000000000\nrequestdistribution=%s\n"
                                         "fieldlengthdistribution=zipfian",
                                         names[n]);
        AUTO_WORKLOAD *workload = make_workload("c", text);
        uint64_t records = workload->settings.record_count;
        struct chooser chooser = chooser_make(&workload->requests, records, NULL);
        struct random random = {n};
        for (uint64_t i = 0; i < 20000; i++)
            digest = random_derive(digest, chooser_next(&chooser, &random, records + i));
        AUTO_FREE char *room = xcalloc(record_room_bytes(&workload->record), 1);
        struct slice record =
            record_build(&workload->record, (struct slice){"k", 1}, &random, room);
        for (size_t i = 0; i < record.length; i++)
            digest = random_derive(digest, (unsigned char)record.data[i]);
    }
    assert_int_equal(digest, UINT64_C(0x97b74f8b6ca7059));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_are_upstreams),
        cmocka_unit_test(portable_math_agrees_with_the_c_library),
        cmocka_unit_test(zeta_is_right_without_summing_every_term),
        cmocka_unit_test(units_give_upstreams_ranks_and_indices),
        cmocka_unit_test(ranks_follow_grays_formula_for_any_size_and_skew),
        cmocka_unit_test(zipfian_is_ycsbs_and_not_the_textbooks),
        cmocka_unit_test(zipfian_reaches_the_inserts_that_operationcount_expects),
        cmocka_unit_test(latest_follows_the_newest_record),
        cmocka_unit_test(uniform_and_sequential_keep_to_the_loaded_range),
        cmocka_unit_test(hotspot_divides_operations_and_records),
        cmocka_unit_test(exponential_puts_its_percentile_on_the_newest),
        cmocka_unit_test(lengths_follow_their_distributions),
        cmocka_unit_test(a_bad_histogram_names_its_line),
        cmocka_unit_test(a_seed_draws_the_same_on_every_architecture),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
