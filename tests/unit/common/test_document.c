#include "tests/unit/check.h"

#include "common/buffer.h"
#include "common/document.h"

static const struct node *parse(const char *text, struct arena *arena) {
    struct error err;
    const struct node *root = document_parse(text, "f.yaml", arena, &err);
    assert_ok(root, err);
    return root;
}

static void check_refused(const char *text, const char *cause) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct error err;
    assert_null(document_parse(text, "f.yaml", &arena, &err));
    assert_contains(err.message, cause);
    assert_int_equal(err.status, EXIT_BAD_INPUT);
}

static void nodes_know_where_they_stood(void **state) {
    (void)state;
    CLEANUP(arena_release) struct arena arena = {0};
    const struct node *root = parse("---\na:\n  b: [1, two]\nc: ~\nd: 'null'\n---\n", &arena);
    const struct node *list = node_find(node_find(root, "a"), "b");
    struct error err;
    assert_int_equal(list->count, 2);
    assert_false(node_error(&list->items[1], &err, "not %s", list->items[1].text));
    assert_string_equal(err.message, "f.yaml:3: a.b[1]: not two");
    assert_int_equal(node_find(root, "c")->kind, NODE_NULL);
    assert_string_equal(node_find(root, "d")->text, "null");
    assert_null(node_find(list, "b"));
    assert_int_equal(parse("# nothing\n", &arena)->kind, NODE_NULL);
}

static void a_maps_own_keys_win_over_merged_ones(void **state) {
    (void)state;
    CLEANUP(arena_release) struct arena arena = {0};
    const struct node *map = node_find(parse("a: &a {x: 1, y: 2}\nb: {<<: *a, x: 3}", &arena), "b");
    assert_string_equal(node_find(map, "x")->text, "3");
    assert_string_equal(node_find(map, "y")->text, "2");
    assert_string_equal(node_find(map, "y")->path, "b.y");
}

static void a_price_in_braces_keeps_its_thousands(void **state) {
    (void)state;
    CLEANUP(arena_release) struct arena arena = {0};
    const struct node *map = parse("{cost: $1,006,000, slots: 2}", &arena);
    assert_int_equal(map->count, 2);
    assert_string_equal(node_find(map, "cost")->text, "$1,006,000");
}

static void mistakes_are_named_with_their_line(void **state) {
    (void)state;
    check_refused("a: 1\nb: 2\na: 3\n", "f.yaml:3: duplicate key 'a', first given on line 1");
    check_refused("x: {a: 1, 'a': 2}", "duplicate key 'a'");
    check_refused("a:\n\tb: 1\n", "f.yaml:2: this line is indented with a tab");
    check_refused("a: \"C:\\Users\"\n", "single quotes");
    check_refused("a: [1, 2\nb: 3\n", "close the bracket");
    check_refused("a: 1\n---\nb: 2\n", "f.yaml:2: a second document");
    check_refused("a: &a [*a]\n", "no finished value");
    check_refused("a: !include b\n", "the tag '!include'");
    check_refused("a: \"x\\0y\"\n", "NUL");
    check_refused("[a]: 1\n", "a key must be a name");
    check_refused("<<: 1\n", "merges only maps");
}

static void files_past_the_limits_are_refused(void **state) {
    (void)state;
    CLEANUP(buffer_release) struct buffer deep = {0};
    CLEANUP(buffer_release) struct buffer aliases = {0};
    CLEANUP(buffer_release) struct buffer wide = {0};
    for (int i = 0; i < 100000; i++)
        buffer_append_text(&deep, "[");
    check_refused(deep.data, "limit of 32 levels");
    buffer_append_text(&aliases, "a0: &a0 [x]\n");
    for (int i = 0; i < 15; i++)
        buffer_printf(&aliases, "a%d: &a%d [*a%d, *a%d, *a%d, *a%d]\n", i + 1, i + 1, i, i, i, i);
    check_refused(aliases.data, "limit of 100000 values");
    for (int i = 0; i <= 1000; i++)
        buffer_printf(&wide, "k%d: 1\n", i);
    check_refused(wide.data, "f.yaml:1001: this map has more than the limit of 1000 keys");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nodes_know_where_they_stood),
        cmocka_unit_test(a_maps_own_keys_win_over_merged_ones),
        cmocka_unit_test(a_price_in_braces_keeps_its_thousands),
        cmocka_unit_test(mistakes_are_named_with_their_line),
        cmocka_unit_test(files_past_the_limits_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
