/* The sentence at the top. It may claim no more than the tables do: a saving whose interval spans
 * zero is no difference, and an invalid saving speaks only when there is no other, and says so. */
#include <math.h>

#include "reports/summary.h"

#define MOST_CANDIDATES 2

enum outcome { LESS, MORE, UNCLEAR, OUTCOME_COUNT };

struct tally {
    size_t count;
    double least, most; /* the sizes of the savings, without their sign */
    const char *setups[3];
};

static const char *list_joint(size_t index, size_t count) {
    return index == 0 ? "" : index + 1 == count ? " and " : ", ";
}

static void tally_add(struct tally *tally, const json_t *saving, double size) {
    tally->least = tally->count ? fmin(tally->least, size) : size;
    tally->most = tally->count ? fmax(tally->most, size) : size;
    if (tally->count < COUNT_OF(tally->setups))
        tally->setups[tally->count++] = entry_setup(saving);
}

static void append_setups(struct buffer *out, const struct tally *tally) {
    buffer_append_text(out, "in the ");
    for (size_t i = 0; i < tally->count; i++)
        buffer_printf(out, "%s%s", list_joint(i, tally->count), tally->setups[i]);
    buffer_append_text(out, tally->count > 1 ? " setups" : " setup");
}

static void append_sizes(struct buffer *out, const struct tally *tally,
                         struct unit_text (*format)(double)) {
    buffer_append_text(out, format(tally->least).text);
    if (!string_equal(format(tally->least).text, format(tally->most).text))
        buffer_printf(out, " to %s", format(tally->most).text);
}

static enum outcome outcome_of(const json_t *saving, const char *name) {
    AUTO_FREE char *verdict = xasprintf("%s_verdict", name);
    double value = field_number(saving, name);
    if (field_is(saving, verdict, "no clear difference") || value == 0)
        return UNCLEAR;
    return value > 0 ? LESS : MORE;
}

/* "costs 57.9 % to 73.4 % less", or NULL when no saving has this figure. */
static char *clause(const json_t *savings, size_t which) {
    static const char *const verbs[] = {"costs", "uses", "takes"};
    static const char *const nouns[] = {"", " power", " space"};
    const char *name = efficiencies[which].name;
    struct tally tallies[OUTCOME_COUNT] = {0};
    FOR_EACH (saving, savings)
        if (isfinite(field_number(saving, name)))
            tally_add(&tallies[outcome_of(saving, name)], saving, fabs(field_number(saving, name)));
    size_t known = tallies[LESS].count + tallies[MORE].count + tallies[UNCLEAR].count;
    if (known == 0)
        return NULL;
    if (tallies[UNCLEAR].count == known)
        return xasprintf("shows no clear difference in %s", name);
    struct buffer text = {0};
    for (enum outcome outcome = LESS; outcome <= MORE; outcome++) {
        if (tallies[outcome].count == 0)
            continue;
        buffer_printf(&text, "%s ", text.length ? " but" : verbs[which]);
        append_sizes(&text, &tallies[outcome], format_percent);
        buffer_printf(&text, " %s%s", outcome == LESS ? "less" : "more", nouns[which]);
        if (tallies[outcome].count < json_array_size(savings)) {
            buffer_append_text(&text, " ");
            append_setups(&text, &tallies[outcome]);
        }
    }
    return buffer_take(&text);
}

/* `savings` are one candidate's. */
static void append_candidate(struct buffer *out, const json_t *savings) {
    CLEANUP(arena_release) struct arena arena = {0};
    const char *candidate = entry_platform(json_array_get(savings, 0));
    const char *baseline = field_text(json_array_get(savings, 0), "baseline", UNKNOWN);
    const char *clauses[EFFICIENCY_COUNT];
    size_t count = 0;
    for (size_t i = 0; i < EFFICIENCY_COUNT; i++) {
        char *text = clause(savings, i);
        if (text)
            clauses[count++] = arena_own(&arena, text);
    }
    struct tally all = {0};
    FOR_EACH (saving, savings)
        tally_add(&all, saving, field_number(saving, "wops_ratio"));
    if (count == 0) {
        buffer_printf(out, "One %s does ", baseline);
        append_sizes(out, &all, format_figure);
        buffer_printf(out, " times the work of one %s; no saving could be worked out.", candidate);
        return;
    }
    buffer_printf(out, "For the same work as %s ", baseline);
    append_setups(out, &all);
    buffer_printf(out, ", %s ", candidate);
    for (size_t i = 0; i < count; i++)
        buffer_printf(out, "%s%s", list_joint(i, count), clauses[i]);
    buffer_append_text(out, ".");
}

/* Moves the savings of the candidate with the best cost saving into a new array. */
static json_t *take_best_candidate(json_t *savings) {
    const json_t *best = json_array_get(savings, 0);
    FOR_EACH (saving, savings)
        if (field_number(saving, "cost") > fmax(field_number(best, "cost"), -INFINITY))
            best = saving;
    json_t *taken = json_array();
    const char *platform = entry_platform(best);
    for (size_t i = 0; i < json_array_size(savings);) {
        if (string_equal(entry_platform(json_array_get(savings, i)), platform)) {
            json_array_append(taken, json_array_get(savings, i));
            json_array_remove(savings, i);
        } else {
            i++;
        }
    }
    return taken;
}

/* Those of the list that have `key` and are not invalid. Failing that, the invalid ones, after a
 * warning. */
static json_t *choose_trusted(struct buffer *out, const json_t *list, const char *key) {
    json_t *chosen = json_array();
    for (int invalid = 0; invalid <= 1 && json_array_size(chosen) == 0; invalid++)
        FOR_EACH (item, list)
            if (entry_invalid(item) == invalid && isfinite(field_number(item, key)))
                json_array_append(chosen, item);
    if (entry_invalid(json_array_get(chosen, 0)))
        buffer_append_text(out, "These figures are invalid; do not decide on them. ");
    return chosen;
}

static bool append_savings(struct buffer *out, const json_t *results) {
    json_auto_t *savings = choose_trusted(out, field_get(results, "savings"), "wops_ratio");
    size_t told = 0;
    for (; told < MOST_CANDIDATES && json_array_size(savings); told++) {
        json_auto_t *own = take_best_candidate(savings);
        buffer_append_text(out, told ? " " : "");
        append_candidate(out, own);
    }
    if (json_array_size(savings))
        buffer_append_text(out, " The other platforms are in the table.");
    return told > 0;
}

static bool append_best_result(struct buffer *out, const json_t *results) {
    json_auto_t *chosen = choose_trusted(out, field_get(results, "results"), "mbwus");
    const json_t *best = json_array_get(chosen, 0);
    FOR_EACH (result, chosen)
        if (field_number(result, "mbwus") > field_number(best, "mbwus"))
            best = result;
    if (!best)
        return false;
    buffer_printf(out, "In the %s setup, %s delivers %s MBWUs", entry_setup(best),
                  entry_platform(best), format_figure(field_number(best, "mbwus")).text);
    if (isfinite(field_number(best, "usd_per_mbwu")))
        buffer_printf(out, " at %s each", format_money(field_number(best, "usd_per_mbwu")).text);
    buffer_append_text(out, ". There is no other platform in that setup to set against it.");
    return true;
}

char *summary_answer(const json_t *results) {
    struct buffer text = {0};
    if (!append_savings(&text, results) && !append_best_result(&text, results))
        buffer_append_text(&text, "This run has no answer: no platform was measured in MBWUs.");
    return buffer_take(&text);
}
