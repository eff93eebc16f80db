/* A result under measure.latency_limit: the highest rate offered at which the percentile held. */
#include "common/clock.h"
#include "controller/analysis/describe.h"

static const struct point *find_fastest(struct analysis *analysis, const struct outcome *outcome,
                                        double percent, double limit_ns, json_t *tried) {
    const struct point *best = NULL;
    for (size_t i = 0; i < analysis->point_count; i++) {
        const struct point *point = &analysis->points[i];
        const struct stored_point *stored = point->stored;
        double latency_ns = NAN;
        if (point->sweep != outcome->sweep || stored->record.purpose != POINT_RATE)
            continue;
        if (!analysis->failed)
            analysis->failed = !records_read_intended(analysis->records, stored, percent,
                                                      &latency_ns, &analysis->error);
        json_t *item = append_object(tried);
        put_whole(item, "rate", (double)stored->record.rate);
        put_number(item, "wops", stored->steady.mean);
        put_number(item, "latency_us", latency_ns / NS_PER_US);
        put(item, "within", json_boolean(latency_ns <= limit_ns));
        if (latency_ns <= limit_ns && (!best || stored->record.rate > best->stored->record.rate))
            best = point;
    }
    return best;
}

json_t *describe_within_limit(struct analysis *analysis, const struct outcome *outcome) {
    double percent, limit_s;
    if (json_unpack(analysis->run.facts, "{s:{s:{s:{s:F, s:F}}}}", "settings", "measure",
                    "latency_limit", "percentile", &percent, "latency", &limit_s) != 0)
        return NULL;
    json_t *object = json_object(), *tried = json_array();
    const struct point *best =
        find_fastest(analysis, outcome, percent, round(limit_s * NS_PER_S), tried);
    double wops = best ? best->stored->steady.mean : NAN;
    double mbwus = quotient(wops, analysis->unit ? analysis->unit->wops.value : NAN);
    double watts = outcome->power_measured && best ? best->power.watts : outcome->total.watts;
    put_number(object, "percentile", percent);
    put_number(object, "limit_us", limit_s * 1e6);
    put_number(object, "wops", wops);
    put_number(object, "mbwus", mbwus);
    put_number(object, "usd_per_mbwu", quotient(outcome->total.cost, mbwus));
    put_number(object, "kw_per_mbwu", quotient(watts / 1000, mbwus));
    put_number(object, "m3_per_mbwu", quotient(outcome->total.volume_m3, mbwus));
    put(object, "tried", tried);
    return object;
}
