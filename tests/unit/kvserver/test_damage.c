/* A RocksDB store opens whole, or is refused, or says what it has lost. */
#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/file.h"
#include "common/memory.h"
#include "common/random.h"
#include "tests/unit/check.h"
#include "tests/unit/kvserver/stores.h"

#define RECORDS 44 /* six blocks of the log, with several records in the last */

/* A store's folder, and one of its files as it was before any damage. */
struct specimen {
    const char *dir;
    char *path;
    struct buffer bytes;
};

static void specimen_release(struct specimen *specimen) {
    free(specimen->path);
    buffer_release(&specimen->bytes);
}

static void write_records(struct store_config config, unsigned count) {
    struct store *store = stores_open(config);
    struct store_session *session = stores_session(store);
    stores_put_records(session, 0, count);
    store_session_close(session);
    store_close(store);
}

/* RocksDB adds nothing to its logs as it closes, so this is all that a kill would change. */
static void forget_the_close(const char *dir) {
    AUTO_FREE char *path = xasprintf("%s/MBWU_CLOSED", dir);
    assert_int_equal(unlink(path), 0);
}

static struct specimen make_specimen(const char *dir, const char *name_pattern) {
    write_records((struct store_config){.dir = dir}, RECORDS);
    AUTO_FREE char *pattern = xasprintf("%s/%s", dir, name_pattern);
    glob_t found;
    assert_int_equal(glob(pattern, 0, NULL, &found), 0);
    struct specimen specimen = {.dir = dir, .path = xstrdup(found.gl_pathv[found.gl_pathc - 1])};
    globfree(&found);
    struct error err;
    assert_ok(file_read(specimen.path, 1 << 20, &specimen.bytes, &err), err);
    return specimen;
}

static void cut_to(const struct specimen *specimen, size_t length) {
    struct error err;
    assert_ok(file_replace(specimen->path, specimen->bytes.data, length, 0644, &err), err);
}

static void change_bytes(const struct specimen *specimen, size_t at, size_t count, bool to_zero) {
    cut_to(specimen, specimen->bytes.length);
    AUTO_FREE char *bytes = xcalloc(count, 1);
    for (size_t i = 0; !to_zero && i < count; i++)
        bytes[i] = (char)~specimen->bytes.data[at + i];
    AUTO_CLOSE int fd = open(specimen->path, O_WRONLY);
    assert_int_equal(pwrite(fd, bytes, count, (off_t)at), count);
}

static void expect_refusal(const char *dir, const char *why) {
    struct error err;
    assert_null(store_open(&(struct store_config){.dir = dir}, &err));
    assert_contains(err.message, "is damaged");
    assert_contains(err.message, why);
    assert_int_equal(err.status, EXIT_FAILED);
}

/* An empty `warning` means that there is none. */
static void expect_records(struct store_config config, unsigned count, const char *warning) {
    CLEANUP(buffer_release) struct buffer warnings = {0};
    config.warner = stores_warner(&warnings);
    struct store *store = stores_open(config);
    struct store_session *session = stores_session(store);
    for (unsigned i = 0; i < count; i++)
        stores_get_record(session, i);
    store_session_close(session);
    store_close(store);
    assert_contains(buffer_text(&warnings), warning);
    assert_int_equal(warnings.length > 0, *warning != '\0');
}

static void any_change_to_a_closed_log_is_refused(void **state) {
    CLEANUP(specimen_release) struct specimen log = make_specimen(*state, "*.log");
    struct random random = {1};
    for (int i = 0; i < 20; i++) {
        change_bytes(&log, random_below(&random, log.bytes.length - 16), 16, i % 2);
        expect_refusal(log.dir, ".log");
    }
    change_bytes(&log, log.bytes.length - 1, 1, false);
    expect_refusal(log.dir, "when the store was closed");
    cut_to(&log, log.bytes.length / 2);
    expect_refusal(log.dir, "when the store was closed");
    cut_to(&log, 0);
    expect_refusal(log.dir, "and now has 0");
    assert_int_equal(unlink(log.path), 0);
    expect_refusal(log.dir, ".log is missing");
    cut_to(&log, log.bytes.length);
    expect_records((struct store_config){.dir = log.dir}, RECORDS, "");
}

static void damage_is_told_from_a_crash_by_what_follows_it(void **state) {
    CLEANUP(specimen_release) struct specimen log = make_specimen(*state, "*.log");
    forget_the_close(log.dir);
    size_t last_block = log.bytes.length / 32768 * 32768;
    const size_t places[] = {0, 4, 32760, 32768, 50000, last_block + 4, last_block + 100};
    for (size_t i = 0; i < 2 * COUNT_OF(places); i++) {
        change_bytes(&log, places[i / 2], 16, i % 2);
        expect_refusal(log.dir, "and sound ones beyond it");
    }
    change_bytes(&log, 32768, 32768, true);
    expect_refusal(log.dir, "salvage=true");
    expect_records((struct store_config){.dir = log.dir, .engine_options = "salvage=true"}, 7,
                   "keys may be missing or older");
    expect_records((struct store_config){.dir = log.dir}, 7, "");
}

static void a_torn_last_write_is_dropped_with_a_warning(void **state) {
    for (int way = 0; way < 3; way++) {
        AUTO_FREE char *dir = xasprintf("%s/%d", (char *)*state, way);
        CLEANUP(specimen_release) struct specimen log = make_specimen(dir, "*.log");
        forget_the_close(dir);
        if (way == 0)
            cut_to(&log, log.bytes.length - 100);
        else
            change_bytes(&log, log.bytes.length - 512, 512, way == 1);
        expect_records((struct store_config){.dir = dir}, RECORDS - 1, "ends in a torn write");
    }
}

static void room_that_was_reserved_but_never_written_is_no_damage(void **state) {
    CLEANUP(specimen_release) struct specimen log = make_specimen(*state, "*.log");
    forget_the_close(log.dir);
    assert_int_equal(truncate(log.path, 1 << 20), 0);
    expect_records((struct store_config){.dir = log.dir}, RECORDS, "");
}

static void a_short_manifest_and_a_missing_current_are_refused(void **state) {
    CLEANUP(specimen_release) struct specimen manifest = make_specimen(*state, "MANIFEST-*");
    cut_to(&manifest, manifest.bytes.length - 1);
    expect_refusal(manifest.dir, "MANIFEST-");
    AUTO_FREE char *current = xasprintf("%s/CURRENT", manifest.dir);
    assert_int_equal(unlink(current), 0);
    expect_refusal(manifest.dir, "no file CURRENT");
}

/* The record of an earlier close is put back, as if a program that ignores it had used the store.
 */
static void another_program_may_use_the_store_in_between(void **state) {
    CLEANUP(specimen_release) struct specimen closed = make_specimen(*state, "MBWU_CLOSED");
    write_records((struct store_config){.dir = closed.dir}, 1);
    cut_to(&closed, closed.bytes.length);
    expect_records((struct store_config){.dir = closed.dir}, RECORDS, "");
}

static void every_kind_of_sound_log_opens_in_silence(void **state) {
    static const char *const options[] = {
        "recycle_log_file_num=4;wal_recovery_mode=kSkipAnyCorruptedRecords",
        "wal_compression=kZSTD", "allow_mmap_writes=true", "manual_wal_flush=true",
        "track_and_verify_wals_in_manifest=true"};
    for (size_t i = 0; i < 2 * COUNT_OF(options); i++) {
        /* RocksDB 7.8 itself crashes in the first flush if it recycles logs. */
        if (strstr(options[i / 2], "recycle") && strverscmp(store_rocksdb_version(), "9.10") < 0)
            continue;
        AUTO_FREE char *dir = xasprintf("%s/%zu", (char *)*state, i);
        struct store_config config = {.dir = dir, .options = options[i / 2]};
        struct store *store = stores_open(config);
        struct store_session *session = stores_session(store);
        /* Each log is shorter than the last, so that a recycled one ends in old records. */
        for (unsigned count = 90; count >= 30; count -= 30) {
            stores_settle(store);
            stores_put_records(session, 0, count);
        }
        store_session_close(session);
        store_close(store);
        if (i % 2)
            forget_the_close(dir);
        expect_records(config, 90, "");
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(any_change_to_a_closed_log_is_refused, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(damage_is_told_from_a_crash_by_what_follows_it,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_torn_last_write_is_dropped_with_a_warning, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(room_that_was_reserved_but_never_written_is_no_damage,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_short_manifest_and_a_missing_current_are_refused,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(another_program_may_use_the_store_in_between, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(every_kind_of_sound_log_opens_in_silence, scratch_setup,
                                        scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
