/* A disk that is late, and a teardown that meets failures. A folder stands in for sysfs, and the
 * nodes of /dev/null and /dev/zero for disks, which are named and never opened. */
#include <pthread.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/fabrics/fabric.h"
#include "common/clock.h"
#include "common/file.h"
#include "tests/unit/check.h"

static void make_folder(const char *root, const char *name) {
    AUTO_FREE char *path = xasprintf("%s/%s", root, name);
    struct error err;
    assert_ok(file_make_folders(path, 0700, &err), err);
}

static bool exists(const char *root, const char *name) {
    AUTO_FREE char *path = xasprintf("%s/%s", root, name);
    return access(path, F_OK) == 0;
}

static bool is_ours(const struct end *end, const char *folder) {
    return strstr(folder, end->target_name);
}

/* Another target's disk is there from the start. */
static char *await_disk(const char *root, int64_t timeout_ns, struct error *err) {
    Api__Job job = API__JOB__INIT;
    Api__Order order = API__ORDER__INIT;
    job.timeout_ns = timeout_ns;
    order.job = &job;
    struct end end = {.order = &order, .target_name = "our-target"};
    AUTO_FREE char *pattern = xasprintf("%s/*/block/*", root);
    make_folder(root, "another-target/block/zero");
    const char *found = end_await_disk(&end, pattern, is_ours, err);
    char *path = found ? xstrdup(found) : NULL;
    arena_release(&end.arena);
    return path;
}

static void *appear_late(void *root) {
    clock_sleep(200 * NS_PER_MS);
    make_folder(root, "our-target/block/null");
    return NULL;
}

static void a_late_disk_is_found_by_its_target(void **state) {
    struct error err;
    pthread_t kernel;
    assert_int_equal(pthread_create(&kernel, NULL, appear_late, *state), 0);
    AUTO_FREE char *path = await_disk(*state, 60 * NS_PER_S, &err);
    pthread_join(kernel, NULL);
    assert_ok(path, err);
    assert_string_equal(path, "/dev/null");
}

static void a_disk_that_never_gets_its_node_ends_the_wait(void **state) {
    struct error err;
    make_folder(*state, "our-target/block/no-such-node");
    AUTO_FREE char *path = await_disk(*state, 100 * NS_PER_MS, &err);
    assert_null(path);
    assert_contains(err.message, "no disk of our-target appeared");
}

static void add_step(const char *root, const char *owner, enum undo_kind kind, const char *name) {
    AUTO_FREE char *path = xasprintf("%s/%s", root, name);
    struct error err;
    assert_ok(undo_add(root, owner, (struct undo_step){kind, .path = path}, &err), err);
}

/* A folder that is not empty cannot be removed as a cgroup is. */
static void a_failed_step_stops_no_other_and_is_left_for_the_next_time(void **state) {
    const char *root = *state, *const names[] = {"first", "second", "third"};
    struct error err;
    make_folder(root, "undo");
    make_folder(root, "theirs");
    add_step(root, "other", UNDO_TREE, "theirs");
    for (size_t failing = 0; failing < COUNT_OF(names); failing++) {
        for (size_t i = 0; i < COUNT_OF(names); i++) {
            make_folder(root, names[i]);
            add_step(root, "ours", i == failing ? UNDO_CGROUP : UNDO_TREE, names[i]);
        }
        AUTO_FREE char *obstacle = xasprintf("%s/%s/obstacle", root, names[failing]);
        assert_ok(file_replace(obstacle, "", 0, 0600, &err), err);
        assert_false(undo_run(root, "ours", &err));
        assert_contains(err.message, names[failing]);
        for (size_t i = 0; i < COUNT_OF(names); i++)
            assert_int_equal(exists(root, names[i]), i == failing);
        assert_int_equal(unlink(obstacle), 0);
        assert_ok(undo_run(root, "ours", &err), err);
        assert_false(exists(root, names[failing]));
    }
    assert_true(exists(root, "theirs"));
}

static void what_is_already_gone_is_undone(void **state) {
    static const enum undo_kind kinds[] = {UNDO_TREE, UNDO_CGROUP, UNDO_ISCSI,
                                           UNDO_NVME_CONNECTION};
    AUTO_FREE char *steps = xasprintf("%s/undo", (char *)*state);
    struct error err;
    make_folder(*state, "undo");
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        add_step(*state, "ours", kinds[i], "gone");
    assert_ok(undo_run(*state, NULL, &err), err);
    assert_int_equal(rmdir(steps), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_late_disk_is_found_by_its_target, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(a_disk_that_never_gets_its_node_ends_the_wait,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_failed_step_stops_no_other_and_is_left_for_the_next_time,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(what_is_already_gone_is_undone, scratch_setup,
                                        scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
