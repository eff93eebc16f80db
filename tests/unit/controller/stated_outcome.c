#include "tests/unit/controller/stated_outcome.h"

#include "controller/analysis/validity.h"
#include "tests/unit/check.h"

#define BATCH_S 10.0

static double or_default(double value, double otherwise) {
    return value != 0 ? value : signbit(value) ? 0 : otherwise;
}

static json_t *parse(struct stated_run *run, const char *text, const char *otherwise) {
    json_t *value = json_loads(text ? text : otherwise, JSON_DECODE_ANY, NULL);
    assert_non_null(value);
    return json_is_null(value) ? NULL : analysis_keep(&run->analysis, value);
}

static void make_sweep(struct stated_run *run, const struct stated *stated) {
    const char *setup = stated->setup ? stated->setup : "integrated";
    bool fabric = string_equal(setup, "disaggregated");
    json_t *platform = json_pack("{s:s, s:f}", "machine_id", "a", "cpus", //
                                 or_default(stated->cpus, 2));
    json_t *client = json_pack("{s:s, s:i}", "machine_id", stated->shared_cpus ? "a" : "b", //
                               "cpus", 2);
    run->agents[0] =
        (struct stored_agent){.name = "host", .inventory = analysis_keep(&run->analysis, platform)};
    run->agents[1] =
        (struct stored_agent){.name = "client", .inventory = analysis_keep(&run->analysis, client)};
    run->media[0] = (struct medium_record){.name = stated->unnamed ? NULL : "ssd0",
                                           .device = stated->no_device ? NULL : "sda",
                                           .filesystem = stated->filesystem};
    run->media[1] = (struct medium_record){.name = "ssd1", .device = "sdb"};
    if (stated->no_device && stated->media == 2) {
        run->media[0].device = "sda";
        run->media[1].device = NULL;
    }
    run->sweep = (struct stored_sweep){
        .record = {.setup = setup,
                   .agent = "host",
                   .client = fabric || string_equal(setup, "network") ? "client" : NULL,
                   .target = fabric ? "target" : NULL,
                   .engine = stated->engine,
                   .caching_off = !stated->cached,
                   .memory_bytes = or_default(stated->memory_bytes, 0x1p30),
                   .data_bytes = or_default(stated->data_bytes, 0x1p32),
                   .details = parse(run, stated->details, "null")},
        .media = run->media,
        .medium_count = 2};
}

static struct work make_work(const struct stated *stated) {
    static const double defaults[WORK_COUNTERS] = {
        [STORE_BLOCKS_ASKED] = 50000, [STORE_LIVE_BYTES] = 0x1p32, [STORE_INPUT_BYTES] = NAN};
    struct work work = {.seconds = BATCH_S * or_default(stated->batches, 5),
                        .device_read_bytes = or_default(stated->device_read_bytes, 50000 * 4096.0)};
    for (int i = 0; i < WORK_COUNTERS; i++)
        work.counters[i] = or_default(stated->counters[i], defaults[i]);
    return work;
}

static void make_repeat(struct stated_run *run, const struct stated *stated) {
    size_t at = run->outcome.repeats++, batches = stated->batches ? stated->batches : 5;
    enum steady_state state = stated->unsteady ? STEADY_NOT_REACHED : STEADY_REACHED;
    run->stored[at] = (struct stored_point){
        .record = {.media = run->outcome.media,
                   .threads = 16,
                   .window = stated->snia_window ? WINDOW_SNIA : WINDOW_BATCHES},
        .ageing = parse(run, stated->ageing,
                        "{\"state\": \"stationary\", \"stages\": [{\"name\": \"workload\"}]}"),
        .drift = stated->drift,
        .steady = {.state = batches < 5 ? STEADY_TOO_FEW_ROUNDS : state,
                   .count = batches,
                   .mean = or_default(stated->wops, 1000),
                   .deviation = stated->deviation},
        .errors = stated->errors,
        .misses = stated->misses};
    run->points[at] =
        (struct point){.stored = &run->stored[at], .sweep = &run->sweep, .work = make_work(stated)};
    run->peak[at] = &run->points[at];
}

static double default_sign(enum sign sign, bool has_client) {
    switch (sign) {
    case SIGN_THROTTLED:
    case SIGN_CPU_WAIT:
    case SIGN_ENGINE_WAIT:
        return 0;
    case SIGN_BUSY:
    case SIGN_CORES:
        return 0.2;
    case SIGN_CLIENT_BUSY:
    case SIGN_CLIENT_CORES:
        return has_client ? 0.1 : NAN;
    case SIGN_CLIENT_CPU_WAIT:
        return has_client ? 0 : NAN;
    case SIGN_MEDIUM_WAIT:
    case SIGN_DEVICE_BUSY:
        return 0.9;
    default:
        return NAN;
    }
}

static struct experiment_result make_experiment(struct stated_run *run, const struct stated *stated,
                                                enum finding finding) {
    bool was_run = stated->experiments_run || finding != FINDING_UNCLEAR;
    return (struct experiment_result){.point = was_run ? &run->probe : NULL,
                                      .finding = finding,
                                      .change = finding == FINDING_SPARE ? 0 : -0.3};
}

static void make_other_points(struct stated_run *run, const struct stated *stated) {
    run->stored_probe.record = (struct point_record){
        .cpu_taken = 0.25, .window = stated->old_probe_cores ? WINDOW_SNIA : WINDOW_SPELLS};
    run->probe = (struct point){.stored = &run->stored_probe, .work.seconds = 10};
    run->probe.work.counters[STORE_PROCESS_CPU_S] = 10 * stated->old_probe_cores;
    run->outcome.cpu_experiment = make_experiment(run, stated, stated->cpu_finding);
    run->outcome.medium_experiment = make_experiment(run, stated, stated->medium_finding);

    run->stored_recheck = (struct stored_point){.record.threads = 4, //
                                                .steady.mean = stated->recheck_wops};
    run->recheck.stored = &run->stored_recheck;
    run->outcome.recheck = stated->recheck_wops ? &run->recheck : NULL;
    run->ladder[0] = &run->recheck;
    run->ladder[1] = run->peak[0];
}

void stated_run_make(struct stated_run *run, const struct stated *stated) {
    *run = (struct stated_run){.analysis = {.owned = json_array(),
                                            .imported = stated->imported,
                                            .complete = !stated->interrupted}};
    make_sweep(run, stated);
    run->analysis.run = (struct stored_run){
        .facts = parse(run, stated->facts, "{\"settings\": {\"measure\": {\"round\": 10}}}"),
        .series = arena_alloc(&run->analysis.arena, 1, sizeof(struct stored_series)),
        .agents = run->agents,
        .agent_count = 2};
    run->unit.bottleneck = stated->unit == UNIT_ENGINE ? RESOURCE_ENGINE : RESOURCE_MEDIUM;
    run->unit.valid = stated->unit == UNIT_MEDIUM      ? VALID_YES
                      : stated->unit == UNIT_UNCERTAIN ? VALID_UNKNOWN
                                                       : VALID_NO;
    if (stated->unit != UNIT_MISSING && !sweep_is_unit(&run->sweep))
        run->analysis.unit = &run->unit;
    run->outcome = (struct outcome){.sweep = &run->sweep,
                                    .peak = run->peak,
                                    .confirmed = !stated->unconfirmed,
                                    .media = stated->media ? stated->media : 1,
                                    .ladder = run->ladder,
                                    .ladder_count = stated->thread_counts == 1 ? 1 : 2,
                                    .threads_rising = stated->threads_rising,
                                    .media_rising = stated->media_rising,
                                    .sweep_wops = or_default(stated->sweep_wops, 1000),
                                    .first_wops = 1000,
                                    .work = make_work(stated),
                                    .wops.value = or_default(stated->wops, 1000),
                                    .reasons = analysis_keep(&run->analysis, json_array()),
                                    .notes = analysis_keep(&run->analysis, json_array())};
    if (stated->repeats > 1)
        make_repeat(run, &(struct stated){0});
    make_repeat(run, stated);
    make_other_points(run, stated);
    for (int sign = 0; sign < SIGNS; sign++)
        run->outcome.signs[sign] =
            or_default(stated->signs[sign], default_sign(sign, run->sweep.record.client));
}

void stated_run_release(struct stated_run *run) {
    arena_release(&run->analysis.arena);
    json_decref(run->analysis.owned);
}

void check_text(const char *text, const char *part, const char *file, int line) {
    AUTO_FREE char *ended = xasprintf("^%s$", text);
    _assert_string_equal(strstr(ended, part) ? part : text, part, file, line);
}

void check_sentences(const json_t *sentences, const char *parts, const char *file, int line) {
    AUTO_FREE char *copy = xstrdup(parts);
    char *rest = *copy ? copy : NULL;
    for (size_t i = 0; rest || i < json_array_size(sentences); i++) {
        const char *sentence = json_string_value(json_array_get(sentences, i));
        check_text(sentence ? sentence : "(nothing)", rest ? strsep(&rest, "|") : "(nothing)", file,
                   line);
    }
}

void check_validity(const struct stated *stated, const char *valid, const char *reasons,
                    const char *notes, const char *file, int line) {
    CLEANUP(stated_run_release) struct stated_run run;
    stated_run_make(&run, stated);
    run.outcome.disturbed = stated->disturbed;
    run.outcome.bottleneck_text = "(The verdict's text.)";
    if (!stated->no_bottleneck)
        run.outcome.bottleneck = stated->bottleneck ? stated->bottleneck : RESOURCE_MEDIUM;
    /* The media's own rates are in the records, which a stated outcome does not have. */
    run.analysis.failed = run.outcome.media == run.sweep.medium_count;
    validity_judge(&run.analysis, &run.outcome);
    check_sentences(run.outcome.reasons, reasons, file, line);
    check_sentences(run.outcome.notes, notes, file, line);
    json_auto_t *found = validity_json(run.outcome.valid);
    AUTO_FREE char *text = json_dumps(found, JSON_ENCODE_ANY);
    _assert_string_equal(text, valid, file, line);
}
