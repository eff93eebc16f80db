#include <dirent.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/random.h"
#include "controller/records/chunk.h"
#include "controller/records/database.h"
#include "tests/unit/check.h"

#define NOBODY 65534

static struct error err;
static const struct point_record the_point = {
    .platform = "it's; --", .setup = "unit", .media = 2, .threads = 4, .imported_watts = NAN};

static struct records *create(const char *dir) {
    struct records *records = records_create(dir, &err);
    assert_ok(records, err);
    return records;
}

static struct records *reopen(struct records *records, const char *dir, bool writable) {
    records_close(records);
    records = records_open(dir, writable, &err);
    assert_ok(records, err);
    return records;
}

/* Seven rounds of two generators; the last five average 1000 WOPS. */
static int64_t add_point(struct records *records) {
    int64_t id = 0;
    assert_ok(records_begin_point(records, &the_point, &id, &err), err);
    for (unsigned i = 0; i < 14; i++) {
        struct round_record round = {.point = id, .round = i / 2, .medium = i % 2};
        round.start_ns = NS_PER_S * 2 * round.round;
        round.end_ns = round.start_ns + 2 * NS_PER_S;
        round.operations = round.round < 2 ? 10 : 1000;
        assert_ok(records_add_round(records, &round, &err), err);
    }
    return id;
}

static void run_sql(const char *dir, const char *sql) {
    AUTO_FREE char *path = xasprintf("%s/records.db", dir);
    sqlite3 *db;
    assert_int_equal(sqlite3_open(path, &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(db);
}

static void only_finished_points_are_found(void **state) {
    struct records *records = create(*state);
    int64_t id = add_point(records), end_ns;
    struct point_summary found;
    assert_ok(records_find_point(records, &the_point, &found, &err), err);
    assert_true(isnan(found.wops));
    assert_ok(records_finish_point(records, id, &err), err);
    add_point(records);
    records = reopen(records, *state, true);
    assert_ok(records_find_point(records, &the_point, &found, &err), err);
    assert_near(found.wops, 1000, 1e-9);
    assert_ok(records_end_ns(records, &end_ns, &err), err);
    assert_int_equal(end_ns, 14 * NS_PER_S);
    assert_false(records_finish_point(records, 99, &err));

    CLEANUP(stored_run_release) struct stored_run run = {0};
    assert_ok(records_read_run(records, &run, &err), err);
    assert_int_equal(run.point_count, 1);
    assert_int_equal(run.unfinished_points, 1);
    assert_int_equal(run.points[0].window.start_ns, 4 * NS_PER_S);
    assert_near(run.points[0].operations, 10000, 0);
    assert_true(isnan(run.points[0].record.imported_watts));
    records_close(records);
}

static void format_1_is_read_as_it_is_and_upgraded_by_a_writer(void **state) {
    struct records *records = create(*state);
    assert_ok(records_finish_point(records, add_point(records), &err), err);
    records_close(records);
    run_sql(*state, "DROP TABLE ageings; ALTER TABLE points DROP attempt;"
                    "ALTER TABLE points DROP window_rule; ALTER TABLE points DROP ageing;"
                    "ALTER TABLE points DROP drift; PRAGMA user_version = 1");
    static const struct {
        bool writable;
        int format;
    } turns[] = {{false, 1}, {false, 1}, {true, 2}, {false, 2}};
    for (size_t i = 0; i < COUNT_OF(turns); i++) {
        records = reopen(NULL, *state, turns[i].writable);
        CLEANUP(stored_run_release) struct stored_run run = {0};
        assert_ok(records_read_run(records, &run, &err), err);
        assert_int_equal(records->format, turns[i].format);
        assert_int_equal(run.point_count, 1);
        assert_near(run.points[0].steady.mean, 1000, 1e-9);
        assert_null(run.points[0].ageing);
        records_close(records);
    }
}

static void a_replaced_sweep_keeps_its_place(void **state) {
    struct records *records = create(*state);
    struct meter_record meter = {"pdu", "wall", "tasmota", "wall", "W"};
    struct sweep_record first = {"z", "unit", .meters = &meter, .meter_count = 1, .own.watts = NAN};
    struct sweep_record second = {.platform = "a", .setup = "network"};
    assert_ok(records_set_sweep(records, &first, &err), err);
    assert_ok(records_set_sweep(records, &second, &err), err);
    first.own.cost = 6000;
    assert_ok(records_set_sweep(records, &first, &err), err);
    for (int i = 0; i < 2; i++)
        assert_ok(records_add_note(records, "once", &err), err);

    CLEANUP(stored_run_release) struct stored_run run = {0};
    assert_ok(records_read_run(records, &run, &err), err);
    assert_int_equal(run.sweep_count, 2);
    assert_int_equal(run.note_count, 1);
    assert_near(run.sweeps[0].record.own.cost, 6000, 0);
    assert_true(isnan(run.sweeps[0].record.own.watts));
    assert_int_equal(run.sweeps[0].record.meter_count, 1);
    assert_null(run.sweeps[0].record.client);
    records_close(records);
}

static void other_files_and_writers_are_refused(void **state) {
    assert_null(records_open(*state, false, &err));
    assert_contains(err.message, "holds no records.db");
    struct records *records = create(*state);
    assert_null(records_open(*state, true, &err));
    assert_contains(err.message, "another mbwuctl");
    records_close(records);
    assert_null(records_create(*state, &err));
    assert_contains(err.message, "already");

    run_sql(*state, "PRAGMA user_version = 3");
    for (int writable = 0; writable < 2; writable++) {
        assert_null(records_open(*state, writable, &err));
        assert_contains(err.message, "has format 3");
        assert_int_equal(err.status, EXIT_BAD_INPUT);
    }
    AUTO_FREE char *path = xasprintf("%s/records.db", (char *)*state);
    for (size_t length = 0; length <= 12; length += 12) {
        assert_ok(file_replace(path, "platform,wops", length, 0644, &err), err);
        assert_null(records_open(*state, false, &err));
        assert_contains(err.message, "not a run's records");
    }
}

static void closing_leaves_one_file(void **state) {
    AUTO_FREE char *dir = xasprintf("%s/50%%?mode=ro#", (char *)*state);
    struct records *records = create(dir);
    add_point(records);
    records_close(reopen(records, dir, false));
    DIR *folder = opendir(dir);
    assert_non_null(folder);
    for (struct dirent *entry; (entry = readdir(folder));)
        if (entry->d_name[0] != '.')
            assert_string_equal(entry->d_name, "records.db");
    closedir(folder);
}

static void count_sample(void *context, int64_t at_ns, double value, const char *note) {
    (void)at_ns, (void)value, (void)note;
    ++*(size_t *)context;
}

static bool holds_the_killed_run(const char *dir) {
    CLEANUP(records_cleanup) struct records *records = records_open(dir, false, &err);
    CLEANUP(stored_run_release) struct stored_run run = {0};
    size_t samples = 0;
    return records && records_read_run(records, &run, &err) && run.point_count == 1 &&
           run.series_count == 1 &&
           records_read_samples(records, run.series, (struct span){0, 9}, count_sample, &samples,
                                &err) &&
           samples == 1;
}

/* In a child, since root can write anywhere and must become somebody else. */
static void check_from_read_only_folder(const char *dir) {
    assert_int_equal(chmod(dir, 0555), 0);
    pid_t child = fork();
    if (child == 0)
        _exit((geteuid() == 0 && setuid(NOBODY) != 0) || !holds_the_killed_run(dir));
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(chmod(dir, 0755), 0);
    assert_int_equal(status, 0);
}

static void a_kill_loses_nothing(void **state) {
    umask(022);
    pid_t child = fork();
    if (child == 0) {
        struct records *records = records_create(*state, &err);
        struct sample_record sample = {"memory/used", false, 5, 1e9, NULL};
        records_finish_point(records, add_point(records), &err);
        records_add_samples(records, "host", &sample, 1, &err);
        raise(SIGKILL);
    }
    assert_int_equal(waitpid(child, NULL, 0), child);
    check_from_read_only_folder(*state);
    AUTO_FREE char *index = xasprintf("%s/records.db-shm", (char *)*state);
    assert_int_equal(unlink(index), 0);
    check_from_read_only_folder(*state);
    assert_true(holds_the_killed_run(*state));
    records_close(reopen(NULL, *state, true));
    check_from_read_only_folder(*state);
}

struct expected {
    const struct sample_record *samples;
    size_t next;
};

static void compare_sample(void *context, int64_t at_ns, double value, const char *note) {
    struct expected *expected = context;
    const struct sample_record *sample = &expected->samples[expected->next++];
    assert_int_equal(at_ns, sample->at_ns);
    assert_true(value == sample->value || (isnan(value) && isnan(sample->value)));
    assert_string_equal(note ? note : "none", sample->note ? sample->note : "none");
}

static struct sample_record *random_samples(size_t count) {
    static const char *const notes[] = {"timed out", "timed out", "refused"};
    struct sample_record *samples = xcalloc(count, sizeof *samples);
    struct random random = {1};
    double total = 0;
    for (size_t i = 0; i < count; i++) {
        total += (double)random_below(&random, 3) * 4096;
        int64_t at_ns = ((int64_t)i - 3) * NS_PER_S + (int64_t)random_below(&random, NS_PER_MS);
        samples[i] = (struct sample_record){"disk/sda/read_bytes", true, at_ns, total, NULL};
        if (random_below(&random, 50) == 0) {
            samples[i].value = i % 2 ? NAN : random_normal(&random);
            samples[i].note = notes[random_below(&random, 3)];
        }
    }
    return samples;
}

static void samples_return_exactly_and_pack_small(void **state) {
    const size_t count = 250000, ends[] = {10, 20, 120000, 120100, 249000, count};
    AUTO_FREE struct sample_record *samples = random_samples(count);
    struct records *records = create(*state);
    for (size_t i = 0, done = 0; i < COUNT_OF(ends); done = ends[i++]) {
        assert_ok(records_add_samples(records, "host", samples + done, ends[i] - done, &err), err);
        if (i == 3)
            records = reopen(records, *state, true);
    }
    CLEANUP(stored_run_release) struct stored_run run = {0};
    assert_ok(records_read_run(records, &run, &err), err);
    struct expected expected = {samples, 0};
    struct span all;
    size_t stored, near = 0;
    assert_ok(records_read_extent(records, run.series, &stored, &all, &err), err);
    assert_int_equal(stored, count);
    assert_ok(records_read_samples(records, run.series, all, compare_sample, &expected, &err), err);
    assert_int_equal(expected.next, count);
    struct span brief = {120050 * NS_PER_S, 120060 * NS_PER_S};
    assert_ok(records_read_samples(records, run.series, brief, count_sample, &near, &err), err);
    assert_int_equal(near, 100);
    records_close(records);

    struct stat status;
    AUTO_FREE char *path = xasprintf("%s/records.db", (char *)*state);
    assert_int_equal(stat(path, &status), 0);
    assert_in_range(status.st_size, 1, 7 * count);
}

static void damaged_chunks_are_never_overrun(void **state) {
    (void)state;
    AUTO_FREE struct sample_record *samples = random_samples(200);
    CLEANUP(chunk_release) struct chunk chunk = {0};
    for (size_t i = 0; i < 200; i++)
        chunk_append(&chunk, samples[i].at_ns, samples[i].value, samples[i].note);
    struct random random = {2};
    size_t refused = 0, visited = 0;
    for (size_t length = 1; length < chunk.bytes.length; length++) {
        AUTO_FREE char *copy = memcpy(xcalloc(length, 1), chunk.bytes.data, length);
        copy[random_below(&random, length)] = (char)random_next(&random);
        refused += !chunk_visit(copy, length, count_sample, &visited);
    }
    assert_true(refused > chunk.bytes.length / 2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(only_finished_points_are_found, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(format_1_is_read_as_it_is_and_upgraded_by_a_writer,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_replaced_sweep_keeps_its_place, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(other_files_and_writers_are_refused, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(closing_leaves_one_file, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_kill_loses_nothing, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(samples_return_exactly_and_pack_small, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test(damaged_chunks_are_never_overrun),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
