/* What the logs of a round, or the table, say against its figure. A reason makes the point invalid.
 */
#include <math.h>

#include "common/buffer.h"
#include "controller/import/model.h"

/* A run that reaches this share of its target was held back by it. */
#define HELD_SHARE 0.9
/* Mixes differ if an operation's share does by this, and by more than chance would explain. */
#define MIX_TOLERANCE 0.03
#define MIX_STANDARD_ERRORS 4
/* Of the clients' sum, the share that they did together over the time from first to last. */
#define OVERLAP_INVALID 0.8
#define OVERLAP_DOUBTFUL 0.95

static void check_row(struct import *import, struct point *point, const struct row *row,
                      bool all_load) {
    const struct ycsb_log *log = &row->log;
    if (row->invalid)
        import_reason(import, point, "%s:%u marks the row as invalid.%s%s", import->path, row->line,
                      *row->invalid ? " " : "", row->invalid);
    if (log->fault)
        import_reason(import, point, "%s %s. Run it again, or remove its round.", row->log_path,
                      log->fault);
    if (log->loads && all_load)
        warner_warn(&import->warner,
                    "%s is the log of a load phase, as are all the others, so the figures are "
                    "those of loading.",
                    row->log_path);
    else if (log->loads)
        import_reason(
            import, point,
            "%s is the log of a load phase, not of the workload's run. Give the run's log.",
            row->log_path);
    if (log->target > 0 && log->throughput >= HELD_SHARE * log->target)
        import_reason(import, point,
                      "%s was held to a target of %s operations a second, so it shows no peak. Run "
                      "it without a target.",
                      row->log_path, units_format(UNIT_NUMBER, log->target).text);
    else if (log->target > 0)
        warner_warn(&import->warner,
                    "%s had a target of %s operations a second, and did not reach it.",
                    row->log_path, units_format(UNIT_NUMBER, log->target).text);
}

struct mix {
    const struct row *row; /* the round's first; NULL unless all its logs count their operations */
    double counts[OP_COUNT], total;
};

/* The clients of a round may share the work by kind, so their counts are added. */
static struct mix mix_of(const struct round *round) {
    struct mix mix = {.row = round->rows};
    for (const struct row *row = round->rows; row < round->rows + round->count; row++) {
        double before = mix.total;
        for (size_t i = 0; i < OP_COUNT; i++) {
            mix.counts[i] += row->log.operations[i];
            mix.total += row->log.operations[i];
        }
        if (mix.total == before || row->log.loads)
            return (struct mix){0};
    }
    return mix;
}

static bool mixes_differ(const struct mix *a, const struct mix *b) {
    for (size_t i = 0; i < OP_COUNT; i++) {
        double share = (a->counts[i] + b->counts[i]) / (a->total + b->total);
        double error = sqrt(share * (1 - share) * (1 / a->total + 1 / b->total));
        if (fabs(a->counts[i] / a->total - b->counts[i] / b->total) >
            fmax(MIX_TOLERANCE, MIX_STANDARD_ERRORS * error))
            return true;
    }
    return false;
}

static char *describe_mix(const struct mix *mix) {
    struct buffer text = {0};
    for (size_t i = 0; i < OP_COUNT; i++)
        if (mix->counts[i] > 0)
            buffer_printf(&text, "%s%.0f %% %s", text.length ? ", " : "",
                          100 * mix->counts[i] / mix->total, operation_names[i]);
    return buffer_take(&text);
}

/* The mix that the others are held against: the unit's, or else the first that is known. */
static struct mix reference_mix(const struct import *import) {
    struct mix found = {0};
    for (const struct point *point = import->points; point < import->points + import->point_count;
         point++) {
        struct mix mix = mix_of(&point->rounds[point->first_counted]);
        if (mix.row && point == import->sweeps[mix.row->sweep].best &&
            string_equal(mix.row->setup, "unit"))
            return mix;
        found = found.row ? found : mix;
    }
    return found;
}

static void check_mix(struct import *import, struct point *point, const struct round *round,
                      const struct mix *reference) {
    struct mix mix = mix_of(round);
    if (!mix.row || !reference->row || !mixes_differ(&mix, reference))
        return;
    AUTO_FREE char *own = describe_mix(&mix);
    AUTO_FREE char *other = describe_mix(reference);
    import_reason(import, point,
                  "%s ran another mix of operations (%s) than %s (%s), and MBWUs compare only one "
                  "workload. Run the same one.",
                  mix.row->log_path, own, reference->row->log_path, other);
}

/* Throughputs add up only if they were reached together. */
static void check_overlap(struct import *import, struct point *point, const struct round *round) {
    struct window shared = {-INFINITY, INFINITY}, whole = {INFINITY, -INFINITY};
    double operations = 0;
    for (const struct row *row = round->rows; row < round->rows + round->count; row++) {
        struct window own = import_local_window(import, row);
        if (!(own.end_s > own.start_s))
            return;
        shared = (struct window){fmax(shared.start_s, own.start_s), fmin(shared.end_s, own.end_s)};
        whole = (struct window){fmin(whole.start_s, own.start_s), fmax(whole.end_s, own.end_s)};
        operations += row->wops * (own.end_s - own.start_s);
    }
    double span_s = whole.end_s - whole.start_s, together = operations / span_s;
    if (!(together < OVERLAP_DOUBTFUL * round->wops))
        return;
    AUTO_FREE char *text = xasprintf(
        "%s:%u: by their clocks, the clients of this round overlapped for only %s of %s. Their "
        "throughputs add up to %s WOPS, but over that time they did %s.",
        import->path, round->rows->line,
        units_format(UNIT_SECONDS, fmax(0, shared.end_s - shared.start_s)).text,
        units_format(UNIT_SECONDS, span_s).text, units_format(UNIT_NUMBER, round->wops).text,
        units_format(UNIT_NUMBER, together).text);
    if (together < OVERLAP_INVALID * round->wops)
        import_reason(
            import, point,
            "%s Run them at the same time, or correct their clocks with the columns start and end.",
            text);
    else
        warner_warn(&import->warner, "%s", text);
}

void import_check_logs(struct import *import) {
    bool all_load = true;
    for (size_t i = 0; i < import->row_count; i++)
        all_load = all_load && import->rows[i].log.loads;
    struct mix reference = reference_mix(import);
    for (struct point *point = import->points; point < import->points + import->point_count;
         point++) {
        for (const struct round *round = &point->rounds[point->first_counted];
             round < point->rounds + point->count; round++) {
            for (size_t i = 0; i < round->count; i++)
                check_row(import, point, &round->rows[i], all_load);
            check_mix(import, point, round, &reference);
            if (round->count > 1)
                check_overlap(import, point, round);
        }
    }
}
