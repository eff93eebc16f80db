#include "tests/unit/kvserver/stores.h"

#include <glob.h>
#include <stdio.h>

#include "common/file.h"
#include "common/memory.h"
#include "common/random.h"
#include "kvserver/resp.h"
#include "tests/unit/check.h"

#define KEY_BYTES 12

struct store *stores_open(struct store_config config) {
    struct error err;
    struct store *store = store_open(&config, &err);
    assert_ok(store, err);
    return store;
}

struct store_session *stores_session(struct store *store) {
    struct error err;
    struct store_session *session = store_session_open(store, &err);
    assert_ok(session, err);
    return session;
}

static struct slice make_key(char text[KEY_BYTES], unsigned number) {
    snprintf(text, KEY_BYTES, "r%08u", number);
    return slice_of(text);
}

static struct slice make_value(uint64_t words[RECORD_BYTES / 8 + 1], unsigned number) {
    struct random random = {random_derive(1, number)};
    for (size_t i = 0; i <= RECORD_BYTES / 8; i++)
        words[i] = random_next(&random);
    return (struct slice){(const char *)words, RECORD_BYTES};
}

static void assert_slice(struct slice found, struct slice expected) {
    assert_int_equal(found.length, expected.length);
    assert_true(memcmp(found.data, expected.data, found.length) == 0);
}

void stores_put_records(struct store_session *session, unsigned first, unsigned count) {
    char key[KEY_BYTES];
    uint64_t value[RECORD_BYTES / 8 + 1];
    for (unsigned i = first; i < first + count; i++)
        if (store_put(session, make_key(key, i), make_value(value, i)) != STORE_OK)
            fail_msg("%s", store_session_error(session));
}

void stores_get_record(struct store_session *session, unsigned number) {
    char key[KEY_BYTES];
    uint64_t value[RECORD_BYTES / 8 + 1];
    struct slice found;
    assert_int_equal(store_get(session, make_key(key, number), &found), STORE_OK);
    assert_slice(found, make_value(value, number));
}

void stores_settle(struct store *store) {
    struct error err;
    assert_ok(store_settle(store, &err), err);
}

void stores_check_basics(struct store *store) {
    struct store_session *session = stores_session(store);
    struct slice key = {"a\0\r\n", 4}, value = {"\r\n\0$-1\xff", 7}, copy = slice_of("b"), found;
    assert_int_equal(store_get(session, key, &found), STORE_NOT_FOUND);
    assert_int_equal(store_delete(session, key), STORE_OK);
    assert_int_equal(store_put(session, key, slice_of("")), STORE_OK);
    assert_int_equal(store_get(session, key, &found), STORE_OK);
    assert_int_equal(found.length, 0);

    assert_int_equal(store_put(session, key, value), STORE_OK);
    assert_int_equal(store_get(session, key, &found), STORE_OK);
    assert_int_equal(store_delete(session, key), STORE_OK);
    assert_slice(found, value);
    assert_int_equal(store_put(session, copy, found), STORE_OK);
    assert_int_equal(store_get(session, key, &found), STORE_NOT_FOUND);
    assert_int_equal(store_get(session, copy, &found), STORE_OK);
    assert_slice(found, value);

    static char large[6 << 20];
    memset(large, 'x', sizeof large);
    assert_int_equal(store_put(session, key, (struct slice){large, sizeof large}), STORE_OK);
    assert_int_equal(store_get(session, key, &found), STORE_OK);
    assert_slice(found, (struct slice){large, sizeof large});
    store_session_close(session);
}

static void expect_next(void *context, struct slice key, struct slice value) {
    unsigned *next = context;
    char text[KEY_BYTES];
    uint64_t words[RECORD_BYTES / 8 + 1];
    assert_slice(key, make_key(text, *next));
    assert_slice(value, make_value(words, (*next)++));
}

void stores_check_scans(struct store *store) {
    static const struct {
        const char *start;
        size_t limit;
        unsigned first, end;
    } cases[] = {
        {"r", 3, 0, 3},       {"r00000005", 1, 5, 6},   {"r00000005x", 2, 6, 8},
        {"r", 0, 0, 0},       {"r", 1000, 0, 1000},     {"r00000001", 1050, 1, 1051},
        {"s", 9, 1100, 1100}, {"r", SIZE_MAX, 0, 1100},
    };
    struct store_session *session = stores_session(store);
    stores_put_records(session, 0, 600);
    stores_settle(store);
    stores_put_records(session, 600, 500);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        unsigned next = cases[i].first;
        assert_int_equal(
            store_scan(session, slice_of(cases[i].start), cases[i].limit, expect_next, &next),
            STORE_OK);
        assert_int_equal(next, cases[i].end);
    }
    store_session_close(session);
}

static void append_warning(void *warnings, const char *message) {
    buffer_printf(warnings, "%s\n", message);
}

struct warner stores_warner(struct buffer *warnings) {
    return (struct warner){.warn = append_warning, .context = warnings};
}

char *stores_read_options_file(const char *dir) {
    AUTO_FREE char *pattern = xasprintf("%s/OPTIONS-*", dir);
    glob_t found;
    assert_int_equal(glob(pattern, 0, NULL, &found), 0);
    struct buffer text = {0};
    struct error err;
    assert_ok(file_read(found.gl_pathv[found.gl_pathc - 1], 1 << 20, &text, &err), err);
    globfree(&found);
    return buffer_take(&text);
}
