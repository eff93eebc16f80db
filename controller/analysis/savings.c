#include "controller/analysis/describe.h"
#include "controller/analysis/figures.h"
#include "controller/analysis/notes.h"
#include "controller/analysis/validity.h"

const struct outcome *outcome_baseline(const struct analysis *analysis,
                                       const struct outcome *outcome) {
    for (size_t i = 0; i < analysis->result_count; i++) {
        const struct outcome *other = &analysis->results[i];
        if (other != outcome && string_equal(other->setup, outcome->setup) &&
            string_equal(other->sweep->record.platform, analysis->reference))
            return other;
    }
    return NULL;
}

static const char *verdict_of(struct interval interval) {
    if (interval.low > 0)
        return "saves";
    if (interval.high < 0)
        return "costs more";
    return isnan(interval.low) ? NULL : "no clear difference";
}

static void put_saving(json_t *object, const char *key, struct saving saving) {
    AUTO_FREE char *interval_key = xasprintf("%s_ci95", key);
    put_number(object, key, saving.value);
    put_interval(object, interval_key, saving.interval);
}

static void put_trust(json_t *object, const struct analysis *analysis,
                      const struct outcome *const pair[2]) {
    json_t *reasons = json_array(), *labels = json_array();
    enum validity valid = pair[0]->valid < pair[1]->valid ? pair[0]->valid : pair[1]->valid;
    for (int i = 0; i < 2; i++) {
        if (pair[i]->valid != VALID_YES)
            say(reasons, "The result of %s is %s.", pair[i]->sweep->record.platform,
                pair[i]->valid == VALID_NO ? "invalid" : "not known to be valid");
        notes_label(analysis, pair[i], labels);
    }
    put(object, "valid", validity_json(valid));
    put(object, "reasons", reasons);
    put(object, "labels", labels);
}

static void describe_saving(json_t *object, const struct analysis *analysis,
                            const struct outcome *candidate, const struct outcome *baseline) {
    static const char *const names[] = {"cost", "power", "space"};
    put_text(object, "platform", candidate->sweep->record.platform);
    put_text(object, "baseline", baseline->sweep->record.platform);
    put_text(object, "setup", candidate->setup);
    for (int i = 0; i < DIMENSIONS; i++) {
        struct saving saving = figures_saving(candidate, baseline, i);
        AUTO_FREE char *verdict_key = xasprintf("%s_verdict", names[i]);
        put_saving(object, names[i], saving);
        put_text(object, verdict_key, verdict_of(saving.interval));
    }
    struct estimate ratio = estimate_ratio(baseline->wops, candidate->wops);
    put_text(object, "ci95_basis", estimate_basis_name(ratio));
    put_ratio(object, "wops_ratio", ratio);
    put_saving(object, "break_even_cost", figures_break_even(candidate, baseline));
    put_trust(object, analysis, (const struct outcome *const[]){candidate, baseline});
}

json_t *describe_savings(const struct analysis *analysis) {
    json_t *list = json_array();
    for (size_t i = 0; i < analysis->result_count; i++) {
        const struct outcome *baseline = outcome_baseline(analysis, &analysis->results[i]);
        if (baseline)
            describe_saving(append_object(list), analysis, &analysis->results[i], baseline);
    }
    return list;
}
