#include "controller/bep/break_even.h"

#include <math.h>

#include "common/currency.h"
#include "controller/analysis/put.h"
#include "controller/bep/model.h"
#include "reports/results.h"

#define BEP_FORMAT 1
/* results.json keeps 12 digits, so a ratio that is closer than this to a whole number is a tie. */
#define STORED_PRECISION 1e-11

static double count_for(double ratio) {
    return ratio > 0 && ratio < BEP_MOST_DRIVES ? ceil(ratio * (1 - STORED_PRECISION)) : NAN;
}

static json_t *describe_total(const json_t *drive, const json_t *host, const char *key,
                              double count) {
    json_t *item = json_object();
    double total = count * field_number(drive, key), baseline = field_number(host, key);
    put_number(item, "drives", total);
    put_number(item, "host", baseline);
    put_number(item, "saving", 1 - total / baseline);
    return item;
}

/* Smart drives share nothing, so their MBWUs add up. */
static void add_match(json_t *list, const json_t *results, const json_t *saving) {
    const char *setup = entry_setup(saving);
    const json_t *drive = results_find(results, entry_platform(saving), setup);
    const json_t *host = results_find(results, field_text(saving, "baseline", ""), setup);
    double ratio = field_number(saving, "wops_ratio"), count = count_for(ratio);
    struct range range = field_range(saving, "wops_ratio_ci95");
    double low = count_for(range.low), high = count_for(range.high);
    if (isnan(count))
        return;
    json_t *item = append_object(list);
    static const char *const copied[] = {"platform", "baseline", "setup",
                                         "valid",    "reasons",  "labels"};
    for (size_t i = 0; i < COUNT_OF(copied); i++)
        put_copy(item, copied[i], field_get(saving, copied[i]));
    put_whole(item, "bep", count);
    put(item, "bep_ci95",
        isnan(low + high) ? NULL : json_pack("[II]", (json_int_t)low, (json_int_t)high));
    put_number(item, "host_mbwus", field_number(host, "mbwus"));
    put_number(item, "drive_mbwus", field_number(drive, "mbwus"));
    put_number(item, "throughput_ratio", count / ratio);
    put_number(item, "speedup_for_one_fewer", count > 1 ? ratio / (count - 1) : NAN);
    put(item, "cost", describe_total(drive, host, "cost", count));
    put(item, "watts", describe_total(drive, host, "watts", count));
    put(item, "volume_m3", describe_total(drive, host, "volume_m3", count));
}

/* The entry that needs the most drives; one that needs too many to count is that. */
static const json_t *hardest(const json_t *entries) {
    const json_t *found = NULL;
    FOR_EACH (entry, entries) {
        double count = field_number(entry, "bep");
        if (!found || isnan(count) || count > field_number(found, "bep"))
            found = entry;
    }
    return found;
}

json_t *bep_gather(json_t *functions, const json_t *results) {
    json_t *whole = json_object(), *matches = json_array();
    FOR_EACH (saving, field_get(results, "savings"))
        add_match(matches, results, saving);
    const json_t *headline = hardest(json_array_size(functions) ? functions : matches);
    put_whole(whole, "format", BEP_FORMAT);
    put_text(whole, "currency", field_text(results, "currency", DEFAULT_CURRENCY));
    put_copy(whole, "bep", field_get(headline, "bep"));
    put_copy(whole, "bep_closed_form", field_get(headline, "bep_closed_form"));
    put_copy(whole, "bep_ci95", field_get(headline, "bep_ci95"));
    put(whole, "functions", functions ? functions : json_array());
    put(whole, "key_value", matches);
    return whole;
}

bool bep_is_empty(const json_t *break_even) {
    return json_array_size(field_get(break_even, "functions")) == 0 &&
           json_array_size(field_get(break_even, "key_value")) == 0;
}

bool bep_found_invalid(const json_t *break_even) {
    bool found = false;
    FOR_EACH (entry, field_get(break_even, "functions"))
        found |= entry_invalid(entry);
    FOR_EACH (entry, field_get(break_even, "key_value"))
        found |= entry_invalid(entry);
    return found;
}
