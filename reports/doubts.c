#include <stdlib.h>

#include "reports/summary.h"

/* A text that several entries share is said once, after all of their names. */
static void add(struct doubts *doubts, enum notice_kind kind, const char *topic,
                const json_t *entry, const char *text) {
    const char *name = entry ? entry_name(entry, &doubts->arena) : NULL;
    if (!text)
        return;
    for (size_t i = 0; i < doubts->count; i++) {
        struct doubt *doubt = &doubts->items[i];
        if (string_equal(doubt->topic, topic) && string_equal(doubt->text, text)) {
            if (name && doubt->subject)
                doubt->subject = arena_printf(&doubts->arena, "%s; %s", doubt->subject, name);
            return;
        }
    }
    *ARRAY_PUSH(doubts->items, doubts->count) = (struct doubt){kind, topic, name, text};
}

static void add_status(struct doubts *doubts, const json_t *results) {
    const char *status = field_text(results, "status", "complete");
    const char *error = field_text(results, "error", NULL);
    if (string_equal(status, "complete"))
        return;
    const char *what = string_equal(status, "failed")        ? "failed"
                       : string_equal(status, "interrupted") ? "was interrupted"
                                                             : "is still going, or was killed";
    add(doubts, NOTICE_WARNING, "Incomplete", NULL,
        arena_printf(&doubts->arena, "The run %s, so only its finished points are shown.%s%s", what,
                     error ? " The error was: " : "", error ? error : ""));
}

static void add_reasons(struct doubts *doubts, const json_t *entries) {
    FOR_EACH (entry, entries) {
        if (!entry_invalid(entry))
            continue;
        if (json_array_size(field_get(entry, "reasons")) == 0)
            add(doubts, NOTICE_INVALID, "Invalid", entry, "No reason was recorded.");
        FOR_EACH (reason, field_get(entry, "reasons"))
            add(doubts, NOTICE_INVALID, "Invalid", entry, json_string_value(reason));
    }
}

static void add_unproven(struct doubts *doubts, const json_t *entries) {
    FOR_EACH (entry, entries)
        if (!json_is_boolean(field_get(entry, "valid")))
            FOR_EACH (reason, field_get(entry, "reasons"))
                add(doubts, NOTICE_WARNING, "Not verified", entry, json_string_value(reason));
}

static void add_labels(struct doubts *doubts, const json_t *entries) {
    static const struct {
        const char *label, *topic, *text;
    } labels[] = {
        {"emulated", "Emulated",
         "Figures so labelled were measured under limits set in software, on CPU, memory or I/O. "
         "They do not describe real hardware of that kind."},
        {"imported", "Imported",
         "The measurements were made with other tools, and only analysed "
         "here."},
        {"stated", "Stated power", "Power so labelled was given by the user, not measured."},
    };
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        FOR_EACH (entry, entries)
            if (entry_has_label(entry, labels[i].label))
                add(doubts, NOTICE_WARNING, labels[i].topic, NULL, labels[i].text);
}

/* A subject that lists every entry says no more than none. */
static void drop_whole_subjects(struct doubts *doubts, const json_t *entries) {
    CLEANUP(buffer_release) struct buffer all = {0};
    FOR_EACH (entry, entries)
        buffer_printf(&all, "%s%s", entry_index ? "; " : "", entry_name(entry, &doubts->arena));
    for (size_t i = 0; i < doubts->count && json_array_size(entries) > 1; i++)
        if (string_equal(doubts->items[i].subject, all.data))
            doubts->items[i].subject = NULL;
}

struct doubts doubts_find(const json_t *results) {
    struct doubts doubts = {0};
    json_auto_t *entries = results_entries(results);
    add_reasons(&doubts, entries);
    add_status(&doubts, results);
    FOR_EACH (flag, field_get(results, "comparability"))
        add(&doubts, NOTICE_WARNING, "Not like for like", NULL, field_text(flag, "text", NULL));
    add_unproven(&doubts, entries);
    add_labels(&doubts, entries);
    FOR_EACH (note, field_get(results, "notes"))
        add(&doubts, NOTICE_INFO, "Note", NULL, json_string_value(note));
    FOR_EACH (entry, entries)
        FOR_EACH (note, field_get(entry, "notes"))
            add(&doubts, NOTICE_INFO, "Note", entry, json_string_value(note));
    drop_whole_subjects(&doubts, entries);
    return doubts;
}

void doubts_release(struct doubts *doubts) {
    free(doubts->items);
    arena_release(&doubts->arena);
    *doubts = (struct doubts){0};
}
