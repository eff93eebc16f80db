#include "controller/bep/measured.h"

#include <math.h>

#include "common/currency.h"
#include "common/text.h"
#include "common/units.h"
#include "controller/analysis/put.h"
#include "controller/bep/break_even.h"
#include "controller/bep/solve.h"
#include "reports/page/field.h"

/* Beyond this, a measured time is said to disagree with the model's. */
#define MODEL_TOLERANCE 0.25
#define COARSE_TRANSFER_S 0.5

json_t *measured_add(json_t *trials, struct trial_key key) {
    json_t *trial = append_object(trials);
    put_text(trial, "function", key.function);
    put_text(trial, "side", key.side);
    put_count(trial, "drives", key.drives);
    put_count(trial, "threads", key.threads);
    put_text(trial, "pressure", key.pressure);
    return trial;
}

/* A count of 0 in the key matches any. */
static bool matches(const json_t *trial, struct trial_key key) {
    return string_equal(field_text(trial, "function", ""), key.function ? key.function : "") &&
           string_equal(field_text(trial, "pressure", ""), key.pressure ? key.pressure : "") &&
           field_is(trial, "side", key.side) &&
           (!key.drives || field_number(trial, "drives") == key.drives) &&
           (!key.threads || field_number(trial, "threads") == key.threads);
}

const json_t *measured_find(const json_t *trials, struct trial_key key) {
    FOR_EACH (trial, trials)
        if (matches(trial, key))
            return trial;
    return NULL;
}

/* The mean of a trial's passes, each stage weighted. Unknown for a trial that is NULL. */
static struct estimate mean_of(const json_t *trial, double transfer, double compute) {
    const json_t *passes = field_get(trial, "passes");
    if (json_array_size(passes) == 0)
        return estimate_exact(NAN);
    AUTO_FREE double *values = xcalloc(json_array_size(passes), sizeof *values);
    FOR_EACH (pass, passes)
        values[pass_index] =
            transfer * field_number_at(pass, 0) + compute * field_number_at(pass, 1);
    return estimate_mean(values, json_array_size(passes), BASIS_ROUNDS);
}

static struct bep_stages stages_of(const json_t *trial) {
    return (struct bep_stages){mean_of(trial, 1, 0).value, mean_of(trial, 0, 1).value};
}

const json_t *measured_fastest(const json_t *trials, const char *function, const char *side) {
    const json_t *best = NULL;
    FOR_EACH (trial, trials)
        if (matches(trial, (struct trial_key){function, side, .drives = 1}) &&
            (!best || stages_of(trial).compute < stages_of(best).compute))
            best = trial;
    return best;
}

/* One function's measurements. */
struct study {
    const json_t *facts, *trials, *host, *csd;
    const char *function;
    struct bep_profile profile;
    json_t *entry;
};

static json_t *describe_side(const struct study *study, const char *side, const json_t *used) {
    json_t *object = json_object(), *sweep = json_array();
    FOR_EACH (trial, study->trials) {
        if (!matches(trial, (struct trial_key){study->function, side, .drives = 1}))
            continue;
        json_t *point = append_object(sweep);
        put_copy(point, "threads", field_get(trial, "threads"));
        put_ratio(point, "transfer_s", mean_of(trial, 1, 0));
        put_ratio(point, "compute_s", mean_of(trial, 0, 1));
    }
    put_copy(object, "platform", field_get(study->facts, side));
    put_copy(object, "code", field_get(used, "code"));
    put_copy(object, "chunk_bytes", field_get(used, "chunk_bytes"));
    put_copy(object, "best_threads",
             field_get(measured_fastest(study->trials, study->function, side), "threads"));
    put(object, "threads", sweep);
    return object;
}

static json_t *describe_bandwidth(const json_t *trials) {
    const json_t *host = measured_find(trials, (struct trial_key){.side = "host"});
    const json_t *csd = measured_find(trials, (struct trial_key){.side = "csd"});
    struct estimate bytes = estimate_exact(field_number(host, "input_bytes"));
    json_t *list = json_array();
    for (int writing = 0; writing < 2; writing++) {
        struct estimate internal = estimate_ratio(bytes, mean_of(csd, !writing, writing));
        struct estimate external = estimate_ratio(bytes, mean_of(host, !writing, writing));
        json_t *item = append_object(list);
        put_text(item, "direction", writing ? "write" : "read");
        put_ratio(item, "internal", internal);
        put_ratio(item, "external", external);
        put_ratio(item, "r_tx", estimate_ratio(internal, external));
    }
    return list;
}

static char *describe_neighbours(const json_t *trial) {
    double count = field_number(trial, "neighbours");
    if (field_is(trial, "pressure", "cpu"))
        return xasprintf("%g spinning threads share its core", count);
    if (field_is(trial, "pressure", "io"))
        return xasprintf("%g threads read the same drive", count);
    return xasprintf("%g threads map and fill %s, over and over", count,
                     units_format(UNIT_BYTES, field_number(trial, "pressure_bytes")).text);
}

/* Noise can put a factor below 1. It is shown as measured, and the model takes it as 1. */
static json_t *describe_pressure(const struct study *study) {
    json_t *list = json_array();
    FOR_EACH (trial, study->trials) {
        if (!field_is(trial, "function", study->function) || !field_text(trial, "pressure", NULL))
            continue;
        struct estimate transfer = estimate_ratio(mean_of(trial, 1, 0), mean_of(study->host, 1, 0));
        struct estimate compute = estimate_ratio(mean_of(trial, 0, 1), mean_of(study->host, 0, 1));
        struct bep_model model = study->profile.model;
        model.slowdown = (struct bep_stages){fmax(transfer.value, 1), fmax(compute.value, 1)};
        AUTO_FREE char *text = describe_neighbours(trial);
        json_t *item = append_object(list);
        put_copy(item, "kind", field_get(trial, "pressure"));
        put_text(item, "text", text);
        put_ratio(item, "transfer", transfer);
        put_ratio(item, "compute", compute);
        put_whole(item, "bep", isfinite(bep_count(&model)) ? bep_count(&model) : NAN);
    }
    return list;
}

static void put_array_side(const struct study *study, json_t *item, const json_t *trial,
                           double model_s) {
    const char *side = field_text(trial, "side", "");
    AUTO_FREE char *key = xasprintf("%s_s", side);
    AUTO_FREE char *model_key = xasprintf("%s_model_s", side);
    put_ratio(item, key, mean_of(trial, 1, 1));
    put_number(item, model_key, model_s);
    if (fabs(field_number(item, key) / model_s - 1) > MODEL_TOLERANCE)
        say(field_get(study->entry, "notes"),
            "An array of %s differs from the model by over %.0f %%; trust the measured arrays "
            "first.",
            field_is(trial, "side", "host") ? "the host's drives" : "computational drives",
            100 * MODEL_TOLERANCE);
}

/* The model is shown for the host as it was really run, whatever a plan asks about. */
static json_t *describe_arrays(const struct study *study) {
    struct bep_model model = study->profile.model;
    model.cores = field_number(study->facts, "cores");
    model.slowdown = (struct bep_stages){1, 1};
    struct trial_key hosts = {study->function, "host", .threads = (unsigned)fmax(model.cores, 1)};
    json_t *list = json_array();
    FOR_EACH (host, study->trials) {
        unsigned drives = (unsigned)fmax(field_number(host, "drives"), 1);
        const json_t *csd =
            drives == 1 ? study->csd
                        : measured_find(study->trials, (struct trial_key){study->function, "csd",
                                                                          .drives = drives});
        if (!matches(host, hosts) || !csd)
            continue;
        json_t *item = append_object(list);
        put_count(item, "drives", drives);
        put_array_side(study, item, host, bep_host_seconds(&model, drives));
        put_array_side(study, item, csd, bep_csd_seconds(&model, drives));
    }
    if (json_array_size(list) == 1 && field_number(json_array_get(list, 0), "drives") == 1)
        json_array_clear(list);
    return list;
}

/* Every trial on the same number of drives had the same data. False if any answer differs. */
static bool judge_trials(const struct study *study) {
    json_t *reasons = field_get(study->entry, "reasons");
    bool alike = true;
    FOR_EACH (trial, study->trials) {
        if (!field_is(trial, "function", study->function))
            continue;
        unsigned drives = (unsigned)fmax(field_number(trial, "drives"), 1);
        const json_t *first = measured_find(
            study->trials, (struct trial_key){study->function, "host", .drives = drives});
        alike &= json_equal(field_get(trial, "answers"), field_get(first, "answers"));
        if (!json_is_true(field_get(trial, "direct")))
            say(reasons, "The medium of %s has no direct I/O, so memory was measured; use a drive.",
                field_text(study->facts, field_text(trial, "side", ""), "a platform"));
    }
    if (!alike)
        say(reasons, "The answers differ between the host and the drive, or between passes; check "
                     "that both agents are of one version, and that their drives are sound.");
    put(study->entry, "valid", json_boolean(json_array_size(reasons) == 0));
    return alike;
}

static struct bep_stages *list_passes(const json_t *trial, size_t *count, struct arena *arena) {
    *count = json_array_size(field_get(trial, "passes"));
    struct bep_stages *passes = arena_alloc(arena, *count, sizeof *passes);
    FOR_EACH (pass, field_get(trial, "passes"))
        passes[pass_index] =
            (struct bep_stages){field_number_at(pass, 0), field_number_at(pass, 1)};
    return passes;
}

static void label_emulated(const struct study *study) {
    say(field_get(study->entry, "labels"), "emulated");
    if (fmin(stages_of(study->host).transfer, stages_of(study->csd).transfer) < COARSE_TRANSFER_S)
        say(field_get(study->entry, "notes"),
            "A cap on I/O acts in steps of 0.1 s, which is coarse for so short a transfer; raise "
            "csd.size.");
}

static bool solve(struct study *study, const struct node *plan, struct arena *arena,
                  struct error *err) {
    struct bep_profile *profile = &study->profile;
    *profile = bep_profile_blank();
    profile->name = study->function;
    profile->size_bytes = field_number(study->host, "input_bytes");
    profile->model.host = stages_of(study->host);
    profile->model.csd = stages_of(study->csd);
    profile->prices.host = field_number(study->facts, "host_cost");
    profile->prices.ssd = field_number(study->facts, "ssd_cost");
    profile->prices.csd = field_number(study->facts, "csd_cost");
    if (!bep_plan_read(plan, profile, arena, err))
        return false;
    struct bep_samples samples;
    samples.host = list_passes(study->host, &samples.host_count, arena);
    samples.csd = list_passes(study->csd, &samples.csd_count, arena);
    study->entry = bep_solve(profile, &samples);
    if (json_is_true(field_get(study->facts, "emulated")))
        label_emulated(study);
    const json_t *answer = json_array_get(json_array_get(field_get(study->host, "answers"), 0), 0);
    json_t *measured = json_object();
    put_copy(measured, "answer", judge_trials(study) ? answer : NULL);
    put(measured, "host", describe_side(study, "host", study->host));
    put(measured, "csd", describe_side(study, "csd", study->csd));
    put(measured, "bandwidth", describe_bandwidth(study->trials));
    put(measured, "pressure", describe_pressure(study));
    put(measured, "arrays", describe_arrays(study));
    put(study->entry, "measured", measured);
    return true;
}

static bool was_timed(const json_t *trial) {
    struct bep_stages stages = stages_of(trial);
    return stages.transfer > 0 && stages.compute > 0;
}

json_t *bep_analyse(struct records *records, const json_t *results, const struct node *plan,
                    struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    json_auto_t *facts = records_get_fact(records, MEASURED_STUDY);
    json_auto_t *trials = records_get_fact(records, MEASURED_TRIALS);
    json_auto_t *functions = json_array();
    if (!plan && json_is_object(field_get(facts, "plan"))) {
        AUTO_FREE char *text = json_dumps(field_get(facts, "plan"), 0);
        if (!(plan = document_parse(text, "the recorded plan", &arena, err)))
            return NULL;
    }
    const char *currency = field_text(results, "currency", DEFAULT_CURRENCY);
    if (!currency_agree_document(&currency, plan, err))
        return NULL;
    FOR_EACH (name, field_get(facts, "functions")) {
        struct study study = {facts, trials, .function = json_string_value(name)};
        study.host = measured_find(trials, (struct trial_key){study.function, "host", 1, 1, NULL});
        study.csd = measured_fastest(trials, study.function, "csd");
        if (!study.function || !was_timed(study.host) || !was_timed(study.csd))
            continue;
        if (!solve(&study, plan, &arena, err))
            return NULL;
        json_array_append_new(functions, study.entry);
    }
    return bep_gather(json_incref(functions), results);
}
