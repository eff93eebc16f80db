#include "tests/unit/check.h"

#include "common/file.h"
#include "common/memory.h"
#include "common/random.h"
#include "workloads/properties.h"

static void assert_parses(const char *text, const char *expected) {
    struct properties *properties = properties_new();
    CLEANUP(buffer_release) struct buffer listing = {0};
    struct error err;
    assert_ok(properties_load_text(properties, text, "f", &err), err);
    for (size_t i = 0; i < properties_count(properties); i++) {
        const struct property *property = properties_at(properties, i);
        buffer_printf(&listing, "%s[%s|%s]", property->origin, property->name, property->value);
    }
    assert_string_equal(buffer_text(&listing), expected);
    properties_free(properties);
}

static void names_end_at_any_separator(void **state) {
    (void)state;
    assert_parses("a=1\n b : 2\n\tc\f3 \nd\ne==5\nf :=6\ng 7=8\n=9",
                  "f:1[a|1]f:2[b|2]f:3[c|3 ]f:4[d|]f:5[e|=5]f:6[f|=6]f:7[g|7=8]f:8[|9]");
}

static void comments_fill_whole_lines_and_do_not_continue(void **state) {
    (void)state;
    assert_parses("# x=1\\\na=1 # kept\n  ! y=2\n\n  \n", "f:2[a|1 # kept]");
    assert_parses("", "");
}

static void an_odd_backslash_continues_a_line(void **state) {
    (void)state;
    assert_parses("a=1,\\\n    2,\\\n#3\nb=x\\\\\nc=y", "f:1[a|1,2,#3]f:4[b|x\\]f:5[c|y]");
    assert_parses("na\\\n me=\\u00\\\n  41\nb=1\\\n\nc=2\\", "f:1[name|A]f:4[b|1]f:6[c|2]");
}

static void escapes_are_decoded(void **state) {
    (void)state;
    assert_parses("a\\=\\:\\ b=\\ \\t\\n\\r\\f\\q\\\\u", "f:1[a=: b| \t\n\r\fq\\u]");
    assert_parses("a=\\u0041\\u00e9\\u20AC\\ud83d\\ude00é", "f:1[a|Aé€😀é]");
}

static void a_later_setting_replaces_an_earlier_one(void **state) {
    (void)state;
    assert_parses("a=1\nb=2\na=3", "f:3[a|3]f:2[b|2]");
}

static void a_bad_escape_names_its_line(void **state) {
    (void)state;
    const char *const texts[] = {"\ndir=C:\\users", "\ndir=\\u12", "\ndir=\\u0000",
                                 "\ndir=\\ud83dx", "\ndir=\\ude00"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct properties *properties = properties_new();
        struct error err;
        assert_false(properties_load_text(properties, texts[i], "f", &err));
        assert_int_equal(err.status, EXIT_BAD_INPUT);
        assert_contains(err.message, "f:2: dir: \\u");
        properties_free(properties);
    }
}

static void any_text_is_parsed_or_refused_with_its_place(void **state) {
    (void)state;
    static const char letters[] = "\\\\\\uud80e =:#\n\n";
    struct random random = {1};
    for (int round = 0; round < 20000; round++) {
        size_t length = random_below(&random, 24);
        AUTO_FREE char *text = xcalloc(length + 1, 1);
        for (size_t i = 0; i < length; i++)
            text[i] = letters[random_below(&random, sizeof letters - 1)];
        struct properties *properties = properties_new();
        struct error err;
        assert_true(properties_load_text(properties, text, "f", &err) ||
                    string_starts_with(err.message, "f:"));
        properties_free(properties);
    }
}

static void a_file_saved_on_windows_reads_the_same(void **state) {
    static const char text[] = "\xef\xbb\xbfrecordcount=1\\\r\n  0\r\ntable=t\r\n";
    AUTO_FREE char *path = xasprintf("%s/workload", (char *)*state);
    struct properties *properties = properties_new();
    struct error err;
    assert_false(properties_load_file(properties, path, &err));
    assert_contains(err.message, path);
    assert_ok(file_replace(path, text, 3, 0600, &err), err);
    assert_false(properties_load_file(properties, path, &err));
    assert_contains(err.message, "is empty");
    assert_ok(file_replace(path, text, sizeof text - 1, 0600, &err), err);
    assert_ok(properties_load_file(properties, path, &err), err);
    assert_string_equal(properties_find(properties, "recordcount")->value, "10");
    assert_contains(properties_find(properties, "table")->origin, "/workload:3");
    assert_null(properties_find(properties, "fieldcount"));
    properties_free(properties);
}

static void only_stock_names_are_stock(void **state) {
    (void)state;
    struct properties *properties = properties_new();
    struct error err;
    assert_true(properties_is_stock("f") && properties_is_stock("mbwu"));
    assert_false(properties_is_stock("g") || properties_is_stock("./a"));
    assert_false(properties_load_stock(properties, "g", &err));
    assert_contains(err.message, "use a to f, or mbwu");
    properties_free(properties);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_end_at_any_separator),
        cmocka_unit_test(comments_fill_whole_lines_and_do_not_continue),
        cmocka_unit_test(an_odd_backslash_continues_a_line),
        cmocka_unit_test(escapes_are_decoded),
        cmocka_unit_test(a_later_setting_replaces_an_earlier_one),
        cmocka_unit_test(a_bad_escape_names_its_line),
        cmocka_unit_test(any_text_is_parsed_or_refused_with_its_place),
        cmocka_unit_test_setup_teardown(a_file_saved_on_windows_reads_the_same, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test(only_stock_names_are_stock),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
