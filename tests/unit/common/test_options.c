#include "tests/unit/check.h"

#include "common/options.h"

struct measure {
    int64_t round_ns;
    int caching;
};

struct settings {
    const char *name, *file;
    bool erase;
    uint64_t slots, size_bytes;
    double cost;
    struct measure measure;
    const struct node *rest;
};

static const struct option_row measure_rows[] = {
    {"round", OPTION_DURATION, offsetof(struct measure, round_ns), .fallback = "60s", .min = 0.1},
    {"caching", OPTION_CHOICE, offsetof(struct measure, caching), .fallback = "normal",
     .choices = (const char *const[]){"normal", "off", NULL}},
    {0},
};

static const struct option_row rows[] = {
    {"name", OPTION_TEXT, offsetof(struct settings, name), "what to call it", .required = true},
    {"file", OPTION_PATH, .offset = offsetof(struct settings, file)},
    {"erase", OPTION_BOOL, .offset = offsetof(struct settings, erase)},
    {"slots", OPTION_COUNT, offsetof(struct settings, slots), .min = 1, .max = 64},
    {"size", OPTION_BYTES, .offset = offsetof(struct settings, size_bytes)},
    {"cost", OPTION_DOLLARS, .offset = offsetof(struct settings, cost)},
    {"measure", OPTION_SECTION, offsetof(struct settings, measure), .section = measure_rows},
    {"rest", OPTION_NODE, .offset = offsetof(struct settings, rest)},
    {0},
};

/* The settings as JSON, or the error's message. */
static void check_read(const char *text, const char *expected) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct settings settings = {0};
    struct error err;
    const struct node *root = document_parse(text, "lab/f.yaml", &arena, &err);
    assert_ok(root, err);
    if (!options_read(root, rows, &settings, &arena, &err)) {
        assert_int_equal(err.status, EXIT_BAD_INPUT);
        assert_contains(err.message, expected);
        return;
    }
    json_auto_t *json = options_to_json(rows, &settings);
    AUTO_FREE char *dumped = json_dumps(json, JSON_COMPACT);
    for (char *quote = dumped; (quote = strchr(quote, '"'));)
        *quote = '\'';
    assert_string_equal(dumped, expected);
}

static void every_type_is_read(void **state) {
    (void)state;
    check_read("{name: a, file: w/x, erase: Yes, slots: 8, size: 1 KiB, cost: $6,000,"
               " measure: {round: 250 ms, caching: false}, rest: [1, {k: ~}]}",
               "{'name':'a','file':'lab/w/x','erase':true,'slots':8,'size':1024,'cost':6000.0,"
               "'measure':{'round':0.25,'caching':'off'},'rest':['1',{'k':null}]}");
}

static void what_is_absent_is_the_default_or_unknown(void **state) {
    (void)state;
    check_read("name: a\ncost:\n",
               "{'name':'a','file':null,'erase':false,'slots':0,'size':0,'cost':null,"
               "'measure':{'round':60.0,'caching':'normal'},'rest':null}");
}

static void an_error_gives_file_line_key_and_remedy(void **state) {
    (void)state;
    check_read("slots: 1", "lab/f.yaml:1: the key 'name' is missing; add it (what to call it)");
    check_read("name: a\nslot: 1", "lab/f.yaml:2: slot: unknown key 'slot'; did you mean 'slots'?");
    check_read("name: a\nbanana: 1", "use one of: name, file,");
    check_read("{name:a}", "put a space after the colon");
    check_read("name: a\nslots: 65", "slots: '65' is too large; give at most 64");
    check_read("name: a\nslots: [1]", "this is a list; give a single value");
    check_read("name: a\nerase: maybe", "neither true nor false");
    check_read("name: a\nmeasure: 5", "measure: this is a single value");
    check_read("name: a\nmeasure:\n round: 1 ms",
               ":3: measure.round: '1 ms' is too small; give at least 100 ms");
    check_read("name: a\nmeasure: {round: 1e12 s}", "too large");
    check_read("name: a\nmeasure: {caching: of}", "did you mean 'off'?");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_type_is_read),
        cmocka_unit_test(what_is_absent_is_the_default_or_unknown),
        cmocka_unit_test(an_error_gives_file_line_key_and_remedy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
