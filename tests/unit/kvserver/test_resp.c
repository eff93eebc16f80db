#include <stdlib.h>

#include "common/memory.h"
#include "common/random.h"
#include "kvserver/resp.h"
#include "tests/unit/check.h"

static struct resp_request request;

/* On a copy of exactly this size, so that ASan sees any read beyond it. `words` gets the
 * arguments, each followed by '|'. */
static struct resp_result parse(const char *text, size_t length, size_t limit_bytes,
                                struct buffer *words) {
    AUTO_FREE char *copy = xrealloc(NULL, length ? length : 1);
    memcpy(copy, text, length);
    struct resp_result result =
        resp_parse_request((struct slice){copy, length}, limit_bytes, &request);
    words->length = 0;
    buffer_append_text(words, "");
    for (size_t i = 0; result.status == RESP_DONE && i < request.count; i++) {
        buffer_append(words, request.arguments[i].data, request.arguments[i].length);
        buffer_append_text(words, "|");
    }
    return result;
}

static const char *const good[][2] = {
    {"*2\r\n$3\r\nGET\r\n$1\r\nk\r\n", "GET|k|"},
    {"*3\r\n$3\r\nSET\r\n$0\r\n\r\n$4\r\n\r\n*1\r\n", "SET||\r\n*1|"},
    {"*0\r\n", ""},
    {"*-1\r\n", ""},
    {"PING\r\n", "PING|"},
    {"  set\tk  v \n", "set|k|v|"},
    {"SET \"a b\" 'c\\\"' \"\"\r\n", "SET|a b|c\\\"||"},
    {"\r\n", ""},
};

static void a_request_is_whole_at_its_last_byte_and_no_sooner(void **state) {
    (void)state;
    CLEANUP(buffer_release) struct buffer words = {0};
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        size_t length = strlen(good[i][0]);
        AUTO_FREE char *followed = xasprintf("%s*1\r\n", good[i][0]);
        for (size_t cut = 0; cut < length; cut++) {
            struct resp_result result = parse(followed, cut, length, &words);
            assert_int_equal(result.status, RESP_INCOMPLETE);
            assert_in_range(result.length, cut + 1, length);
        }
        struct resp_result result = parse(followed, strlen(followed), length, &words);
        assert_int_equal(result.status, RESP_DONE);
        assert_int_equal(result.length, length);
        assert_string_equal(words.data, good[i][1]);
        assert_int_equal(parse(followed, length, length - 1, &words).status, RESP_BAD);
    }
}

static void bad_requests_are_refused_as_soon_as_they_show(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"*1026\r\n", "too many arguments"},
        {"*1\r\n$1000\r\n", "too large"},
        {"*1\r\n$999999999999999999\r\n", "too large"},
        {"*1\r\n$18446744073709551617\r\n", "bad number"},
        {"*11111111111111111111111111111", "too large"},
        {"*-2\r\n", "bad number"},
        {"*\r\n", "bad number"},
        {"*1\n", "CR LF"},
        {"*1\r\n$-1\r\n", "not a bulk string"},
        {"*1\r\n*1\r\n", "not a bulk string"},
        {"*1\r\nGET", "not RESP"},
        {"*1\r\n$1\r\nab\r\n", "longer than it says"},
        {"GET \"k\r\n", "unbalanced"},
        {"GET 'k'x\r\n", "unbalanced"},
        {"GET \"\\n\"\r\n", "no escapes"},
    };
    CLEANUP(buffer_release) struct buffer words = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct resp_result result = parse(cases[i][0], strlen(cases[i][0]), 1000, &words);
        assert_int_equal(result.status, RESP_BAD);
        assert_contains(result.problem, cases[i][1]);
    }
    CLEANUP(buffer_release) struct buffer line = {0};
    for (int i = 0; i <= RESP_MAX_ARGUMENTS; i++)
        buffer_append_text(&line, "a ");
    buffer_append_text(&line, "\n");
    assert_int_equal(parse(line.data, line.length, 1 << 20, &words).status, RESP_BAD);
    assert_int_equal(parse(line.data + 2, line.length - 2, 1 << 20, &words).status, RESP_DONE);
}

static void damaged_requests_stay_within_their_input(void **state) {
    (void)state;
    static const char letters[] = "*$:+-0129\r\n \"'\\\xff";
    CLEANUP(buffer_release) struct buffer words = {0};
    struct random random = {1};
    for (int i = 0; i < 100000; i++) {
        AUTO_FREE char *text = xstrdup(good[random_below(&random, COUNT_OF(good))][0]);
        size_t length = strlen(text), limit_bytes = random_below(&random, 64);
        for (int k = 0; k < 2; k++)
            text[random_below(&random, length)] = letters[random_below(&random, sizeof letters)];
        struct resp_result result = parse(text, length, limit_bytes, &words);
        if (result.status == RESP_DONE)
            assert_in_range(result.length, 1, length < limit_bytes ? length : limit_bytes);
        else if (result.status == RESP_INCOMPLETE)
            assert_in_range(result.length, length + 1, limit_bytes);
    }
}

static void replies_of_every_type_are_read(void **state) {
    (void)state;
    CLEANUP(buffer_release) struct buffer text = {0};
    resp_append_header(&text, '*', 5);
    resp_append_bulk(&text, slice_of("abc"));
    buffer_append_text(&text, "+OK\r\n-ERR no\r\n:-12\r\n$-1\r\n");
    static const struct {
        enum resp_type type;
        const char *text;
        int64_t number;
    } expected[] = {{RESP_ARRAY, "5", 5},      {RESP_BULK, "abc", 3},      {RESP_SIMPLE, "OK", 0},
                    {RESP_ERROR, "ERR no", 0}, {RESP_INTEGER, "-12", -12}, {RESP_NULL, "-1", -1}};
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        struct resp_item item;
        struct resp_result result =
            resp_parse_item((struct slice){text.data, text.length}, 100, &item);
        assert_int_equal(result.status, RESP_DONE);
        assert_int_equal(item.type, expected[i].type);
        assert_int_equal(item.number, expected[i].number);
        AUTO_FREE char *found = xstrndup(item.text.data, item.text.length);
        assert_string_equal(found, expected[i].text);
        buffer_consume(&text, result.length);
    }
    assert_int_equal(text.length, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_request_is_whole_at_its_last_byte_and_no_sooner),
        cmocka_unit_test(bad_requests_are_refused_as_soon_as_they_show),
        cmocka_unit_test(damaged_requests_stay_within_their_input),
        cmocka_unit_test(replies_of_every_type_are_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
