#include "tests/unit/check.h"

#include <stdlib.h>

#include "common/file.h"
#include "common/memory.h"
#include "common/text.h"

struct sample {
    const char *bytes;
    size_t length;
    const char *expected;
};
#define SAMPLE(bytes, expected) \
    { bytes, sizeof(bytes) - 1, expected }

struct outcome {
    char text[1024]; /* or the error's message */
    char warning[1024];
    bool refused;
};

static void keep_warning(void *context, const char *message) {
    struct outcome *outcome = context;
    string_copy(outcome->warning, sizeof outcome->warning, message);
}

static struct outcome read_sample(const char *dir, struct sample sample) {
    struct outcome outcome = {0};
    struct error err;
    AUTO_FREE char *path = xasprintf("%s/sample", dir);
    assert_ok(file_replace(path, sample.bytes, sample.length, 0600, &err), err);
    AUTO_FREE char *text =
        text_read_file_warning(path, 64, &(struct warner){keep_warning, &outcome}, &err);
    outcome.refused = !text && err.status == EXIT_BAD_INPUT;
    string_copy(outcome.text, sizeof outcome.text, text ? text : err.message);
    return outcome;
}

static void every_unicode_form_gives_the_same_text(void **state) {
    static const struct sample samples[] = {
        SAMPLE("a: é\nz\n", NULL),
        SAMPLE("\xef\xbb\xbf"
               "a: é\r\nz\r\n",
               NULL),
        SAMPLE("a: é\rz\r", NULL),
        SAMPLE("a: é\r\r\nz\n\x1a", NULL),
        SAMPLE("a:\xc2\xa0é\n\xef\xbb\xbfz\xe2\x80\x8b\n", NULL),
        SAMPLE("\xff\xfe"
               "a\0:\0 \0\xe9\0\r\0\n\0z\0\n\0",
               NULL),
        SAMPLE("\xfe\xff\0a\0:\0 \0\xe9\0\n\0z\0\n", NULL),
        SAMPLE("a\0:\0 \0\xe9\0\n\0z\0\n\0", NULL),
        SAMPLE("\0a\0:\0 \0\xe9\0\n\0z\0\n", NULL),
        SAMPLE("\xff\xfe\0\0a\0\0\0:\0\0\0 \0\0\0\xe9\0\0\0\n\0\0\0z\0\0\0\n\0\0\0", NULL),
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        struct outcome outcome = read_sample(*state, samples[i]);
        assert_string_equal(outcome.text, "a: é\nz\n");
        assert_string_equal(outcome.warning, "");
    }
    assert_string_equal(read_sample(*state, (struct sample)SAMPLE("", NULL)).text, "");
}

static void a_guessed_code_page_is_named_where_it_matters(void **state) {
    struct outcome outcome = read_sample(*state, (struct sample)SAMPLE("a\nB\xfcro \x80\n", NULL));
    assert_string_equal(outcome.text, "a\nBüro €\n");
    assert_contains(outcome.warning, "sample:2: not UTF-8, so read as Windows-1252: 'Büro €'");
    outcome = read_sample(*state, (struct sample)SAMPLE("# B\xfcro\na\n", NULL));
    assert_string_equal(outcome.warning, "");
}

static void a_named_code_page_is_used(void **state) {
    struct sample russian = SAMPLE("\xe4\xe8\xf1\xea", NULL);
    setenv("MBWU_ENCODING", "CP1251", 1);
    struct outcome named = read_sample(*state, russian);
    struct outcome unicode = read_sample(*state, (struct sample)SAMPLE("é", NULL));
    setenv("MBWU_ENCODING", "CP0", 1);
    struct outcome unknown = read_sample(*state, russian);
    unsetenv("MBWU_ENCODING");
    assert_string_equal(named.text, "диск");
    assert_string_equal(named.warning, "");
    assert_string_equal(unicode.text, "é");
    assert_contains(unknown.text, "no encoding 'CP0'");
}

static void what_is_not_text_is_refused_with_its_cause(void **state) {
    static const struct sample samples[] = {
        SAMPLE("PK\3\4", "a workbook"),
        SAMPLE("\x1f\x8b\x08", "gzip"),
        SAMPLE("{\\rtf1", "rich text"),
        SAMPLE("first line\r\nb\0 and more", "sample:2: holds the control byte 0x00"),
        SAMPLE("é\n\xe9\n", "sample:2: other lines are UTF-8"),
        SAMPLE("\xe9\néé\n", "sample:1: other lines are UTF-8"),
        SAMPLE("é\xed\xa0\x80", "other lines are UTF-8"),
        SAMPLE("\xff\xfe"
               "a\0\n\0b",
               "sample:2: the text is cut short"),
        SAMPLE("\x81\x8d", "MBWU_ENCODING"),
        SAMPLE("0123456789012345678901234567890123456789012345678901234567890123x", "limit of 64"),
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        struct outcome outcome = read_sample(*state, samples[i]);
        assert_contains(outcome.text, samples[i].expected);
        assert_true(outcome.refused);
    }
    struct error err;
    assert_null(text_read_file(*state, 64, &err));
    assert_int_equal(err.status, EXIT_BAD_INPUT);
}

static void lines_are_cut_and_trimmed(void **state) {
    (void)state;
    char text[] = " a \n\n\tb", *rest = text;
    assert_string_equal(text_trim(text_next_line(&rest)), "a");
    assert_string_equal(text_next_line(&rest), "");
    assert_string_equal(text_trim(text_next_line(&rest)), "b");
    assert_null(text_next_line(&rest));
}

static void only_a_near_name_is_suggested(void **state) {
    (void)state;
    static const char *const names[] = {"threads", "round", "max_rounds", "cost", NULL};
    assert_string_equal(text_nearest("thraeds", names), "threads");
    assert_string_equal(text_nearest("Cost", names), "cost");
    assert_string_equal(text_nearest("maxrounds", names), "max_rounds");
    assert_null(text_nearest("banana", names));
    assert_null(text_nearest("", names));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_unicode_form_gives_the_same_text),
        cmocka_unit_test(a_guessed_code_page_is_named_where_it_matters),
        cmocka_unit_test(a_named_code_page_is_used),
        cmocka_unit_test(what_is_not_text_is_refused_with_its_cause),
        cmocka_unit_test(lines_are_cut_and_trimmed),
        cmocka_unit_test(only_a_near_name_is_suggested),
    };
    return cmocka_run_group_tests(tests, scratch_setup, scratch_teardown);
}
