#include "tests/unit/check.h"

#include "common/memory.h"
#include "common/random.h"
#include "common/units.h"

static void quantities_read_as_people_write_them(void **state) {
    (void)state;
    static const struct {
        enum unit_kind kind;
        const char *text;
        double value;
    } cases[] = {
        {UNIT_NUMBER, "1e6", 1e6},
        {UNIT_NUMBER, " .5 ", 0.5},
        {UNIT_NUMBER, "1,234,567.5", 1234567.5},
        {UNIT_NUMBER, "1'000", 1000},
        {UNIT_NUMBER, "1,00,000", 1e5},
        {UNIT_DOLLARS, "$6,000", 6000},
        {UNIT_DOLLARS, "USD 6 000.50", 6000.5},
        {UNIT_DOLLARS, "$1.5k", 1500},
        {UNIT_DOLLARS, "€180", 180},
        {UNIT_DOLLARS, "1.5 k€", 1500},
        {UNIT_DOLLARS, "9000 KRW", 9000},
        {UNIT_RATE, "52.5 kops/s", 52500},
        {UNIT_WATTS, "0.21 kW", 210},
        {UNIT_WATTS, "210", 210},
        {UNIT_WATTS, "500 mW", 0.5},
        {UNIT_BYTES, "40 GiB", 40 * 0x1p30},
        {UNIT_BYTES, "1gb", 1e9},
        {UNIT_SECONDS, "90s", 90},
        {UNIT_SECONDS, "1h30m", 5400},
        {UNIT_SECONDS, "250 µs", 250e-6},
        {UNIT_SECONDS, "0", 0},
        {UNIT_M3, "0.03 m³", 0.03},
        {UNIT_M3, "30 L", 0.03},
        {UNIT_M3, "133x80x19 mm", 0.133 * 0.08 * 0.019},
        {UNIT_M3, "1 m × 50 cm × 2 in", 0.5 * 0.0508},
        {UNIT_M3, "2U x 700 mm", 0.0889 * 0.4826 * 0.7},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error err;
        double value = NAN;
        assert_ok(units_parse(cases[i].kind, cases[i].text, &value, &err), err);
        assert_near(value, cases[i].value, cases[i].value * 1e-12);
    }
}

static void a_refusal_names_its_cause(void **state) {
    (void)state;
    static const struct {
        enum unit_kind kind;
        const char *text, *cause;
    } cases[] = {
        {UNIT_NUMBER, "", "not a number"},
        {UNIT_NUMBER, "nan", "not a number"},
        {UNIT_NUMBER, "0x10", "not a number"},
        {UNIT_NUMBER, "1e999", "too large"},
        {UNIT_NUMBER, "1.2.3", "grouped"},
        {UNIT_DOLLARS, "-$5", "negative"},
        {UNIT_DOLLARS, "$6.000", "could mean 6 or 6000"},
        {UNIT_DOLLARS, "180 apples", "not a price"},
        {UNIT_WATTS, "1,500 kW", "could mean 1.5 or 1500"},
        {UNIT_WATTS, "8,6 W", "decimal comma"},
        {UNIT_WATTS, "300 VA", "apparent power"},
        {UNIT_WATTS, "2 kWh", "energy"},
        {UNIT_WATTS, "5 MW", "ambiguous"},
        {UNIT_BYTES, "40G", "ambiguous"},
        {UNIT_SECONDS, "90", "no unit"},
        {UNIT_SECONDS, "30s 1h", "not a duration"},
        {UNIT_M3, "30", "no unit"},
        {UNIT_M3, "2U", "without a depth"},
        {UNIT_M3, "100x70 mm", "two lengths"},
        {UNIT_M3, "100x70x7", "no unit"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error err;
        double value;
        assert_false(units_parse(cases[i].kind, cases[i].text, &value, &err));
        assert_contains(err.message, cases[i].cause);
        assert_contains(err.message, "write it like");
        assert_int_equal(err.status, EXIT_BAD_INPUT);
    }
}

static void whole_numbers_are_exact_to_64_bits(void **state) {
    (void)state;
    struct error err;
    uint64_t count = 0;
    assert_ok(units_parse_count("18446744073709551615", &count, &err), err);
    assert_true(count == UINT64_MAX);
    assert_ok(units_parse_count("1.1k", &count, &err), err);
    assert_int_equal(count, 1100);
    assert_ok(units_parse_bytes("0.1 KiB", &count, &err), err);
    assert_int_equal(count, 102);
    assert_false(units_parse_count("18446744073709551616", &count, &err));
    assert_false(units_parse_count("2.5", &count, &err));
    assert_false(units_parse_count("10m", &count, &err));
    assert_false(units_parse_bytes("16 EiB", &count, &err));
}

static void a_files_mark_settles_what_one_value_cannot(void **state) {
    (void)state;
    struct error err;
    double value = NAN;
    assert_ok(units_parse_marked(UNIT_NUMBER, "1.234", DECIMAL_COMMA, &value, &err), err);
    assert_near(value, 1234, 0);
    assert_ok(units_parse_marked(UNIT_NUMBER, "1.234", DECIMAL_POINT, &value, &err), err);
    assert_near(value, 1.234, 0);
    assert_false(units_parse_marked(UNIT_NUMBER, "1.234", DECIMAL_UNKNOWN, &value, &err));
    assert_false(units_parse_marked(UNIT_NUMBER, "1.5", DECIMAL_COMMA, &value, &err));
    assert_int_equal(units_find_mark("0,21 kW"), DECIMAL_COMMA);
    assert_int_equal(units_find_mark("$1,234.5"), DECIMAL_POINT);
    assert_int_equal(units_find_mark("1,234"), DECIMAL_UNKNOWN);
}

static void quantities_print_for_people(void **state) {
    (void)state;
    assert_string_equal(units_format(UNIT_BYTES, 1.5 * 0x1p30).text, "1.5 GiB");
    assert_string_equal(units_format(UNIT_SECONDS, 125).text, "2 min 5 s");
    assert_string_equal(units_format(UNIT_SECONDS, 3599.9).text, "1 h");
    assert_string_equal(units_format(UNIT_DOLLARS, -6000).text, "-$6,000");
    assert_string_equal(units_format(UNIT_WATTS, 999.7).text, "1 kW");
    assert_string_equal(units_format(UNIT_NUMBER, NAN).text, "unknown");
}

/* A value that the product printed may be pasted into a file. */
static void what_is_printed_reads_back(void **state) {
    (void)state;
    static const enum unit_kind kinds[] = {UNIT_BYTES, UNIT_SECONDS, UNIT_DOLLARS, UNIT_WATTS,
                                           UNIT_M3};
    struct random random = {1};
    for (size_t i = 0; i < 5000; i++) {
        enum unit_kind kind = kinds[i % COUNT_OF(kinds)];
        double value = pow(10, 7 * random_unit(&random)), read = NAN;
        struct error err;
        assert_ok(
            units_parse_marked(kind, units_format(kind, value).text, DECIMAL_POINT, &read, &err),
            err);
        assert_near(read, value, value * 0.025);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantities_read_as_people_write_them),
        cmocka_unit_test(a_refusal_names_its_cause),
        cmocka_unit_test(whole_numbers_are_exact_to_64_bits),
        cmocka_unit_test(a_files_mark_settles_what_one_value_cannot),
        cmocka_unit_test(quantities_print_for_people),
        cmocka_unit_test(what_is_printed_reads_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
