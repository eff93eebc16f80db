#include "controller/plan/meter_trials.h"

#include <math.h>

#include "common/clock.h"
#include "common/interrupt.h"
#include "controller/records/meter_fact.h"

#define POLL_NS (50 * NS_PER_MS)

static const Api__MeterTrial *read_meter(struct rig *rig, const char *name, struct error *err) {
    Api__MeterTrialRequest request = API__METER_TRIAL_REQUEST__INIT;
    request.name = message_text(name);
    for (request.start = true; interrupt_check(err); request.start = false) {
        const Api__MeterTrial *result =
            rig_ask(rig, "meter/try", &request.base, &api__meter_trial__descriptor, err);
        if (!result)
            return NULL;
        if (!result->done) {
            clock_sleep(POLL_NS);
            continue;
        }
        if (!*result->failure && isfinite(result->power))
            return result;
        (void)error_set(err, "meter '%s' of agent %s cannot be read: %s", name, rig->name,
                        result->failure);
        break;
    }
    return NULL;
}

static bool try_meters_of(struct rig *rig, const struct warner *warner, struct meter_trials *trials,
                          struct error *err) {
    if (rig->meter_count && !rig->description->tries_meters) {
        warner_warn(warner, "agent %s is too old to read its meters before the run", rig->name);
        return true;
    }
    for (size_t i = 0; i < rig->meter_count; i++) {
        const Api__Meter *meter = rig_want_meter(rig, rig->meters[i], err);
        const Api__MeterTrial *result = meter ? read_meter(rig, meter->name, err) : NULL;
        if (!result)
            return false;
        if (*result->doubt)
            warner_warn(warner, "meter '%s': %s", meter->name, result->doubt);
        trials->all[trials->count++] = (struct meter_trial){rig->name, meter, result};
    }
    return true;
}

bool meter_trials_take(struct survey *survey, struct meter_trials *trials, struct error *err) {
    struct fleet *fleet = survey->fleet;
    size_t count = 0;
    for (size_t i = 0; i < fleet->rig_count; i++)
        count += fleet->rigs[i]->meter_count;
    *trials =
        (struct meter_trials){.all = arena_alloc(&fleet->arena, count + 1, sizeof *trials->all)};
    struct warner warner = campaign_warner(survey->campaign);
    for (size_t i = 0; i < fleet->rig_count; i++)
        if (!try_meters_of(fleet->rigs[i], &warner, trials, err))
            return false;
    return true;
}

void meter_trials_describe(const struct meter_trials *trials, struct buffer *out) {
    for (size_t i = 0; i < trials->count; i++) {
        const struct meter_trial *trial = &trials->all[i];
        buffer_printf(out, "Meter %s of agent %s reads %.5g %s (%s) from %s\n", trial->meter->name,
                      trial->agent, trial->result->power, trial->meter->unit, trial->meter->scope,
                      trial->result->resource);
    }
}

bool meter_trials_record(const struct meter_trials *trials, struct records *records,
                         struct error *err) {
    for (size_t i = 0; i < trials->count; i++) {
        const struct meter_trial *trial = &trials->all[i];
        AUTO_FREE char *key = xasprintf(RECORDS_METER_FACT, trial->agent, trial->meter->name);
        json_t *fact = json_pack("{s:f, s:o?}", "first_reading", trial->result->power, "resource",
                                 json_string(trial->result->resource));
        if (!records_set_fact(records, key, fact, err))
            return false;
    }
    return true;
}
