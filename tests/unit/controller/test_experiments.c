/* What the unit's experiments find in their alternating spells. The rig runs four pairs, so spells
 * that swing by x give the ratio a 95 % margin of 1.84 x. */
#include "controller/analysis/experiments.h"
#include "tests/unit/check.h"
#include "tests/unit/controller/simulated_run.h"
#include "tests/unit/controller/stated_outcome.h"

static json_t *run_unit(void **state, struct simulated_sweep unit) {
    unit.record = simulated_unit().record;
    unit.thread_counts = 1;
    unit.no_samples = true;
    return simulated_run_whole(*state, &unit, NULL);
}

#define RUN(...) run_unit(state, (struct simulated_sweep){__VA_ARGS__})
#define expect_at(path, text, ...)                       \
    do {                                                 \
        json_auto_t *found = RUN(__VA_ARGS__);           \
        assert_string_equal(text_at(found, path), text); \
    } while (0)
#define expect_cpu(holds, ...) expect_at("unit.cpu_experiment.holds", holds, __VA_ARGS__)
#define expect_medium(holds, ...) expect_at("unit.medium_experiment.holds", holds, __VA_ARGS__)

static void the_experiments_report_their_figures(void **state) {
    json_auto_t *results = RUN(.probe_share = 0.95,
                               .extra_io = {.wops = 0.7, .reads_taken = 0.8, .writes_taken = 0.9});
    assert_near(number_at(results, "unit.cpu_experiment.wops"), 950, 1e-6);
    assert_near(number_at(results, "unit.cpu_experiment.change"), -0.05, 1e-9);
    assert_near(number_at(results, "unit.cpu_experiment.cpu_taken"), 0.3333, 1e-4);
    assert_near(number_at(results, "unit.medium_experiment.wops"), 700, 1e-6);
    assert_near(number_at(results, "unit.medium_experiment.change"), -0.3, 1e-9);
    assert_near(number_at(results, "unit.medium_experiment.offered"), 0.5, 0);
    assert_near(number_at(results, "unit.medium_experiment.taken"), 0.8, 1e-9);
}

static void wops_holds_if_less_cpu_costs_a_tenth_at_most(void **state) {
    expect_cpu("true", .probe_share = 0.91);
    expect_cpu("false", .probe_share = 0.89);
    expect_cpu("true", .probe_share = 0.91, .old_form = true);
    expect_cpu("false", .probe_share = 0.89, .old_form = true);
    /* One round gives no margin, which then excuses nothing. */
    expect_cpu("false", .probe_share = 0.89, .old_form = true, .rounds = 1);
}

static void noise_excuses_another_tenth_at_most(void **state) {
    expect_cpu("true", .probe_share = 0.875, .spell_noise = 0.02);
    expect_cpu("false", .probe_share = 0.86, .spell_noise = 0.02);
    expect_cpu("true", .probe_share = 0.81, .spell_noise = 0.1);
    expect_cpu("false", .probe_share = 0.79, .spell_noise = 0.1);
}

static void a_fall_that_noise_could_explain_is_unclear(void **state) {
    expect_cpu("false", .probe_share = 0.7, .spell_noise = 0.21);
    expect_cpu("null", .probe_share = 0.7, .spell_noise = 0.25);
    expect_medium("false", .extra_io.wops = 0.7, .spell_noise = 0.21);
    expect_medium("null", .extra_io.wops = 0.7, .spell_noise = 0.25);
}

static void a_full_medium_displaces_the_store(void **state) {
    expect_medium("true", .extra_io.wops = 0.91);
    expect_medium("null", .extra_io.wops = 0.89);
    expect_medium("null", .extra_io.wops = 0.86);
    expect_medium("false", .extra_io.wops = 0.84);
    /* Write buffers may hold WOPS up while the store's own I/O falls. */
    expect_medium("false", .extra_io = {.wops = 1, .own_writes = 0.84});
    expect_medium("false", .extra_io = {.wops = 1, .own_reads = 0.84});
    expect_medium("true", .extra_io = {.wops = 1, .own_writes = 0.86});
    expect_medium("null", .extra_io = {.wops = 1, .own_writes = 0.84}, .spell_noise = 0.2);
}

static void a_medium_with_room_takes_what_it_is_offered(void **state) {
    expect_medium("true", .extra_io = {.wops = 1, .reads_taken = 0.81});
    expect_medium("null", .extra_io = {.wops = 1, .reads_taken = 0.79});
    expect_medium("null", .extra_io = {.wops = 1, .writes_taken = 0.61});
    expect_medium("false", .extra_io = {.wops = 1, .writes_taken = 0.59});
    expect_medium("true", .extra_io = {.wops = 1, .writes_taken = 0.1, .write_share = 0.048});
    expect_medium("false", .extra_io = {.wops = 1, .writes_taken = 0.1, .write_share = 0.052});
}

static void missing_evidence_is_no_finding(void **state) {
    expect_medium("null", .extra_io = {.wops = 1, .writes_taken = NAN});
    expect_medium("null", .extra_io = {.wops = 1, .writes_taken = NAN, .own_writes = 0.5});
    expect_medium("null", .extra_io = {.wops = 1, .idle = true});
    expect_medium("null", .extra_io.wops = 1, .counters = {{"process_read_bytes", NAN}});
    expect_at("unit.medium_experiment", "null", .extra_io.wops = 1, .no_spells = true);
    expect_at("unit.cpu_experiment", "null", .probe_share = 1, .no_spells = true);
}

static void a_spell_of_unknown_kind_is_left_out(void **state) {
    json_auto_t *extra_lost = RUN(.probe_share = 0.7, .unmarked_spell = 1);
    assert_near(number_at(extra_lost, "unit.cpu_experiment.change"), -0.3, 1e-9);
    json_auto_t *plain_lost = RUN(.probe_share = 0.7, .unmarked_spell = 3);
    assert_near(number_at(plain_lost, "unit.cpu_experiment.change"), -0.3, 1e-9);
}

static void records_that_cannot_be_read_give_no_finding(void **state) {
    (void)state;
    CLEANUP(stated_run_release) struct stated_run run;
    stated_run_make(&run, &(struct stated){.experiments_run = true, .old_probe_cores = 1});
    run.stored_probe.wops = (double[]){NAN};
    run.analysis.failed = true;
    experiments_judge(&run.analysis, &run.outcome);
    assert_true(run.analysis.failed);
    assert_int_equal(run.outcome.cpu_experiment.finding, FINDING_UNCLEAR);
    assert_null(run.outcome.cpu_experiment.point);
    assert_null(run.outcome.medium_experiment.point);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_experiments_report_their_figures),
        cmocka_unit_test(wops_holds_if_less_cpu_costs_a_tenth_at_most),
        cmocka_unit_test(noise_excuses_another_tenth_at_most),
        cmocka_unit_test(a_fall_that_noise_could_explain_is_unclear),
        cmocka_unit_test(a_full_medium_displaces_the_store),
        cmocka_unit_test(a_medium_with_room_takes_what_it_is_offered),
        cmocka_unit_test(missing_evidence_is_no_finding),
        cmocka_unit_test(a_spell_of_unknown_kind_is_left_out),
        cmocka_unit_test(records_that_cannot_be_read_give_no_finding),
    };
    return cmocka_run_group_tests(tests, scratch_setup, scratch_teardown);
}
