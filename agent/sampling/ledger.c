/* A ring of entries numbered [first, end), each pointing at its series. A sample's number never
 * changes, so when the ring overflows no gap can be inserted: the oldest entry is dropped, its
 * series remembers the loss, and the next entry of that series to be read is turned into the gap.
 * A series is freed once it has ended, has no entry left and owes the reader no gap. */
#include "agent/sampling/ledger.h"

#include <math.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/memory.h"

/* A busy machine delays samples, and a needless gap would cost a window its evidence. */
#define OVERDUE_INTERVALS 3
#define OVERDUE_SLACK_NS (3 * NS_PER_S)

struct series {
    char *name;
    bool counter;
    bool ended;
    bool reader_has_value; /* the last sample read was no gap */
    int64_t last_ns, interval_ns;
    double last_value;
    size_t entry_count;
    uint64_t dropped_end; /* the number after its last entry to overflow since the last read */
    bool lost;            /* an entry overflowed that the reader had not had */
};

struct entry {
    struct series *series;
    int64_t at_ns;
    double value;
    char *note;
};

struct ledger {
    struct entry *ring;
    size_t capacity;
    uint64_t first, end;
    struct series **series; /* sorted by name */
    size_t series_count;
    int64_t newest_ns;
};

struct ledger *ledger_create(size_t capacity) {
    struct ledger *ledger = xcalloc(1, sizeof *ledger);
    ledger->ring = xcalloc(capacity, sizeof *ledger->ring);
    ledger->capacity = capacity;
    return ledger;
}

static struct entry *entry_at(const struct ledger *ledger, uint64_t number) {
    return &ledger->ring[number % ledger->capacity];
}

static struct series *drop_first(struct ledger *ledger) {
    struct entry *entry = entry_at(ledger, ledger->first++);
    free(entry->note);
    entry->note = NULL;
    entry->series->entry_count--;
    return entry->series;
}

static void series_free(struct series *series) {
    free(series->name);
    free(series);
}

void ledger_destroy(struct ledger *ledger) {
    if (!ledger)
        return;
    while (ledger->first < ledger->end)
        drop_first(ledger);
    for (size_t i = 0; i < ledger->series_count; i++)
        series_free(ledger->series[i]);
    free(ledger->series);
    free(ledger->ring);
    free(ledger);
}

static struct series *find_or_add(struct ledger *ledger, const struct sample *sample) {
    size_t low = 0, high = ledger->series_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        int order = strcmp(sample->series, ledger->series[middle]->name);
        if (order == 0)
            return ledger->series[middle];
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    struct series *series = xcalloc(1, sizeof *series);
    *series = (struct series){
        .name = xstrdup(sample->series), .counter = sample->counter, .last_value = NAN};
    *ARRAY_PUSH(ledger->series, ledger->series_count) = NULL;
    memmove(&ledger->series[low + 1], &ledger->series[low],
            (ledger->series_count - 1 - low) * sizeof *ledger->series);
    return ledger->series[low] = series;
}

static void append(struct ledger *ledger, struct series *series, int64_t at_ns, double value,
                   const char *note) {
    if (ledger->end - ledger->first == ledger->capacity) {
        struct series *loser = drop_first(ledger);
        loser->dropped_end = ledger->first;
    }
    *entry_at(ledger, ledger->end++) =
        (struct entry){series, at_ns, value, note ? xstrdup(note) : NULL};
    series->entry_count++;
    series->last_ns = at_ns;
    series->last_value = value;
}

void ledger_add(struct ledger *ledger, const struct sample *sample, int64_t interval_ns) {
    struct series *series = find_or_add(ledger, sample);
    if (sample->at_ns <= series->last_ns + 1)
        return;
    if (series->counter && sample->value < series->last_value)
        append(ledger, series, series->last_ns + (sample->at_ns - series->last_ns) / 2, NAN,
               "the counter was reset");
    bool unexplained = isnan(sample->value) && !sample->note;
    append(ledger, series, sample->at_ns, sample->value, unexplained ? "no value" : sample->note);
    series->interval_ns = interval_ns;
    series->ended = false;
    if (sample->at_ns > ledger->newest_ns)
        ledger->newest_ns = sample->at_ns;
}

static void close_if_overdue(struct ledger *ledger, struct series *series) {
    int64_t patience_ns = OVERDUE_INTERVALS * series->interval_ns + OVERDUE_SLACK_NS;
    if (series->ended || ledger->newest_ns - series->last_ns <= patience_ns)
        return;
    if (!isnan(series->last_value))
        append(ledger, series, series->last_ns + series->interval_ns, NAN, "no longer reported");
    series->ended = true;
}

void ledger_close_overdue(struct ledger *ledger) {
    size_t kept = 0;
    for (size_t i = 0; i < ledger->series_count; i++) {
        struct series *series = ledger->series[i];
        close_if_overdue(ledger, series);
        bool owes_gap = (series->dropped_end || series->lost) && series->reader_has_value;
        if (series->ended && series->entry_count == 0 && !owes_gap)
            series_free(series);
        else
            ledger->series[kept++] = series;
    }
    ledger->series_count = kept;
}

uint64_t ledger_read(struct ledger *ledger, uint64_t from, size_t limit,
                     void (*visit)(void *context, const struct sample *sample), void *context) {
    while (ledger->first < from && ledger->first < ledger->end)
        drop_first(ledger);
    for (size_t i = 0; i < ledger->series_count; i++) {
        ledger->series[i]->lost |= ledger->series[i]->dropped_end > from;
        ledger->series[i]->dropped_end = 0;
    }
    uint64_t number = ledger->first;
    for (; number < ledger->end && limit > 0; number++, limit--) {
        struct entry *entry = entry_at(ledger, number);
        struct series *series = entry->series;
        if (series->lost && !isnan(entry->value)) {
            free(entry->note);
            entry->note = xstrdup("samples were lost: nobody fetched them in time");
            entry->value = NAN;
        }
        series->lost = false;
        series->reader_has_value = !isnan(entry->value);
        visit(context, &(struct sample){series->name, series->counter, entry->at_ns, entry->value,
                                        entry->note});
    }
    return number;
}
