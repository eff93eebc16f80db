#include "tests/unit/check.h"

#include <fcntl.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/memory.h"
#include "common/process.h"

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})
#define AMPLE_NS (60 * NS_PER_S)

static void arguments_and_environment_arrive_untouched(void **state) {
    (void)state;
    CLEANUP(buffer_release) struct buffer output = {0};
    struct error err;
    struct process_options echo = {.argv = LIST("echo", "$HOME; *")};
    struct process_options env = {.argv = LIST("printenv", "MBWU_WORD"),
                                  .environment = LIST("MBWU_WORD=a b")};
    assert_ok(process_run(&echo, AMPLE_NS, &output, &err), err);
    assert_ok(process_run(&env, AMPLE_NS, &output, &err), err);
    assert_string_equal(output.data, "$HOME; *\na b\n");
}

static void a_child_inherits_only_what_it_is_handed(void **state) {
    (void)state;
    AUTO_CLOSE int stray = fcntl(STDERR_FILENO, F_DUPFD, 40);
    AUTO_FREE char *path = xasprintf("/proc/self/fd/%d", stray);
    struct error err;
    struct process_options options = {.argv = LIST("test", "!", "-L", path)};
    assert_ok(process_run(&options, AMPLE_NS, NULL, &err), err);
    options =
        (struct process_options){.argv = LIST("test", "-L", "/proc/self/fd/3"), .extra_fd = stray};
    assert_ok(process_run(&options, AMPLE_NS, NULL, &err), err);
}

static void check_failure(const char *const *argv, int64_t timeout_ns, const char *cause) {
    struct error err;
    assert_false(process_run(&(struct process_options){.argv = argv}, timeout_ns, NULL, &err));
    assert_contains(err.message, cause);
}

static void each_failure_is_told_apart(void **state) {
    AUTO_FREE char *junk = xasprintf("%s/junk", (char *)*state);
    struct error err;
    assert_ok(file_replace(junk, "\1", 1, 0700, &err), err);
    check_failure(LIST(junk), AMPLE_NS, "cannot start");
    check_failure(LIST("mbwu-no-such-program"), AMPLE_NS, "is it installed?");
    check_failure(LIST("sh", "-c", "echo no >&2; exit 3"), AMPLE_NS, "sh exited with status 3: no");
    check_failure(LIST("sleep", "60"), 50 * NS_PER_MS, "sleep timed out");
}

static void a_child_that_will_not_stop_is_killed(void **state) {
    (void)state;
    int ready[2], status = 0;
    char byte;
    struct error err;
    assert_int_equal(pipe(ready), 0);
    struct process_options options = {.argv = LIST("sh", "-c", "trap '' TERM; echo; exec sleep 60"),
                                      .output_fd = ready[1]};
    pid_t pid = process_spawn(&options, &err);
    close(ready[1]);
    assert_ok(pid > 0, err);
    assert_int_equal(read(ready[0], &byte, 1), 1);
    close(ready[0]);
    assert_false(process_wait(pid, NS_PER_MS, &status));
    assert_true(process_stop(pid, 20 * NS_PER_MS, &status));
    AUTO_FREE char *ending = process_describe_status(status);
    assert_contains(ending, "was killed by SIGKILL");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(arguments_and_environment_arrive_untouched),
        cmocka_unit_test(a_child_inherits_only_what_it_is_handed),
        cmocka_unit_test(each_failure_is_told_apart),
        cmocka_unit_test(a_child_that_will_not_stop_is_killed),
    };
    return cmocka_run_group_tests(tests, scratch_setup, scratch_teardown);
}
