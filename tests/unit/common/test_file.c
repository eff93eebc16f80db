#include "tests/unit/check.h"

#include <errno.h>
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/file.h"
#include "common/memory.h"

static char *make_file(const char *dir, const char *name, const char *text) {
    struct error err;
    char *path = xasprintf("%s/%s", dir, name);
    assert_ok(file_replace(path, text, strlen(text), 0640, &err), err);
    return path;
}

static void a_file_is_read_up_to_its_limit(void **state) {
    AUTO_FREE char *path = make_file(*state, "five", "12345");
    CLEANUP(buffer_release) struct buffer text = {0};
    struct error err;
    struct stat status;
    assert_ok(file_read(path, 5, &text, &err), err);
    assert_string_equal(text.data, "12345");
    assert_false(file_read(path, 4, &text, &err));
    assert_contains(err.message, "five is larger than the limit of 4 bytes");
    assert_int_equal(stat(path, &status), 0);
    assert_int_equal(status.st_mode & 0777, 0640);
}

static void a_value_is_a_whole_number_or_nothing(void **state) {
    static const char *const bad[] = {"", "-1", "12 kB", "18446744073709551616"};
    AUTO_FREE char *path = make_file(*state, "value", " 42\n");
    struct error err;
    uint64_t number = 0;
    assert_true(file_read_number(&number, "%s", path));
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_ok(file_write_value(path, bad[i], &err), err);
        assert_false(file_read_number(&number, "%s", path));
    }
    assert_int_equal(number, 42);
    unlink(path);
    assert_false(file_write_value(path, "1", &err));
    assert_null(file_read_value("%s", path));
    assert_int_equal(errno, ENOENT);
}

static void a_failed_replacement_leaves_no_draft(void **state) {
    AUTO_FREE char *path = xasprintf("%s/taken", (char *)*state), *drafts = xasprintf("%s.*", path);
    struct error err;
    glob_t found;
    assert_ok(file_make_folders(path, 0700, &err), err);
    assert_false(file_replace(path, "x", 1, 0600, &err));
    assert_int_equal(glob(drafts, 0, NULL, &found), GLOB_NOMATCH);
}

static void removing_a_tree_follows_no_link(void **state) {
    AUTO_FREE char *kept = make_file(*state, "kept", "");
    AUTO_FREE char *tree = xasprintf("%s/tree", (char *)*state);
    AUTO_FREE char *deep = xasprintf("%s/a/b", tree), *link = xasprintf("%s/up", deep);
    struct error err;
    assert_false(file_make_folders(kept, 0700, &err));
    assert_ok(file_make_folders(deep, 0700, &err), err);
    assert_int_equal(symlink(*state, link), 0);
    assert_ok(file_remove_tree(tree, &err), err);
    assert_ok(file_remove_tree(tree, &err), err);
    assert_int_equal(access(tree, F_OK), -1);
    assert_int_equal(access(kept, F_OK), 0);
}

static void paths_are_relative_to_the_file_that_names_them(void **state) {
    (void)state;
    static const char *const cases[][3] = {{"lab/c.yaml", "w", "lab/w"},
                                           {"c.yaml", "w", "w"},
                                           {"/c.yaml", "w", "/w"},
                                           {"lab/c.yaml", "/w", "/w"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_FREE char *path = file_path_beside(cases[i][0], cases[i][1]);
        assert_string_equal(path, cases[i][2]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_is_read_up_to_its_limit),
        cmocka_unit_test(a_value_is_a_whole_number_or_nothing),
        cmocka_unit_test(a_failed_replacement_leaves_no_draft),
        cmocka_unit_test(removing_a_tree_follows_no_link),
        cmocka_unit_test(paths_are_relative_to_the_file_that_names_them),
    };
    return cmocka_run_group_tests(tests, scratch_setup, scratch_teardown);
}
