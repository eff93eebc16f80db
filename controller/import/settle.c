/* The long-run WOPS of each point, from the status lines of its logs. The clients of a round are
 * added up over the time in which all of them ran, and the rounds that count are averaged. */
#include <math.h>

#include "controller/analysis/imported.h"
#include "controller/import/model.h"

/* [OVERALL] gets a note if it is off by the first share, or outside the interval by the second. */
#define LARGE_DIFFERENCE 0.05
#define SMALL_DIFFERENCE 0.01

/* The operations by that time, on a straight line between status lines. */
static double operations_at(const struct ycsb_log *log, double seconds) {
    size_t low = 0, high = log->sample_count - 1;
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        if (log->samples[middle].seconds <= seconds)
            low = middle;
        else
            high = middle;
    }
    struct settled_sample before = log->samples[low], after = log->samples[high];
    double share = high > low ? (seconds - before.seconds) / (after.seconds - before.seconds) : 0;
    return before.operations + share * (after.operations - before.operations);
}

/* The sum is taken at the status lines of the log that has fewest. Clients whose start is not known
 * are taken to have started together. */
static struct settled settle_round(const struct import *import, const struct round *round) {
    const struct row *rows = round->rows;
    if (round->count == 1)
        return settled_estimate(rows->log.samples, rows->log.sample_count);
    AUTO_FREE double *starts_s = xcalloc(round->count, sizeof *starts_s);
    bool all_timed = true;
    for (size_t i = 0; i < round->count; i++) {
        starts_s[i] = import_local_window(import, &rows[i]).start_s -
                      import_local_window(import, rows).start_s;
        all_timed = all_timed && isfinite(starts_s[i]);
    }
    struct window shared = {-INFINITY, INFINITY};
    size_t fewest = 0, count = 0;
    for (size_t i = 0; i < round->count; i++) {
        const struct ycsb_log *log = &rows[i].log;
        starts_s[i] = all_timed ? starts_s[i] : 0;
        shared.start_s = fmax(shared.start_s, starts_s[i] + log->samples[0].seconds);
        shared.end_s =
            fmin(shared.end_s, starts_s[i] + log->samples[log->sample_count - 1].seconds);
        fewest = log->sample_count < rows[fewest].log.sample_count ? i : fewest;
    }
    const struct ycsb_log *grid = &rows[fewest].log;
    AUTO_FREE struct settled_sample *sum = xcalloc(grid->sample_count, sizeof *sum);
    for (size_t at = 0; at < grid->sample_count; at++) {
        double seconds = starts_s[fewest] + grid->samples[at].seconds;
        if (seconds < shared.start_s || seconds > shared.end_s)
            continue;
        sum[count].seconds = seconds - shared.start_s;
        for (size_t i = 0; i < round->count; i++)
            sum[count].operations += operations_at(&rows[i].log, seconds - starts_s[i]);
        count++;
    }
    return settled_estimate(sum, count);
}

static void note_unsettled(struct point *point, const struct round *round,
                           enum settled_state state) {
    static const char *const causes[] = {
        [SETTLED_TOO_SHORT] = "has too few status lines to show a settled rate",
        [SETTLED_DISORDERED] = "has status lines that are out of order",
        [SETTLED_NOT_REACHED] = "never settles: its rate was still changing, or too erratic"};
    import_point_note(point,
                      "The run on line %u of the table %s, so settled_wops is unknown, and "
                      "[OVERALL] may not be the long-run WOPS.",
                      round->rows->line, causes[state]);
}

/* True if the point's [OVERALL] throughput is not its settled one. */
static bool settle_point(const struct import *import, struct point *point) {
    const struct round *rounds = &point->rounds[point->first_counted];
    size_t count = point->count - point->first_counted, rows = count * rounds->count,
           with_status = 0;
    point->settled = estimate_exact(NAN);
    for (size_t i = 0; i < rows; i++)
        with_status += rounds->rows[i].log.sample_count > 0;
    if (with_status > 0 && with_status < rows)
        import_point_note(
            point, "Only some of the point's logs have status lines, so settled_wops is unknown.");
    if (with_status < rows)
        return false;
    AUTO_FREE struct estimate *runs = xcalloc(count, sizeof *runs);
    for (size_t i = 0; i < count; i++) {
        struct settled settled = settle_round(import, &rounds[i]);
        if (settled.state != SETTLED_REACHED) {
            note_unsettled(point, &rounds[i], settled.state);
            return false;
        }
        runs[i] = settled.wops;
    }
    point->settled = imported_mean_of_runs(runs, count);
    struct interval interval = estimate_mean_interval(point->settled);
    double difference = point->wops / point->settled.value - 1;
    bool outside = point->wops < interval.low || point->wops > interval.high;
    if (!(fabs(difference) > (outside ? SMALL_DIFFERENCE : LARGE_DIFFERENCE)))
        return false;
    import_point_note(point,
                      "The [OVERALL] throughput of %s WOPS is %.0f %% %s the %s (%s to %s) at "
                      "which the status lines settle. The figures here rest on [OVERALL].",
                      units_format(UNIT_NUMBER, point->wops).text, 100 * fabs(difference),
                      difference > 0 ? "above" : "below",
                      units_format(UNIT_NUMBER, point->settled.value).text,
                      units_format(UNIT_NUMBER, interval.low).text,
                      units_format(UNIT_NUMBER, interval.high).text);
    return true;
}

void import_settle(struct import *import) {
    size_t differing = 0;
    for (size_t i = 0; i < import->point_count; i++)
        differing += settle_point(import, &import->points[i]);
    if (differing)
        warner_warn(&import->warner,
                    "At %zu of %zu points, the [OVERALL] throughput differs from the rate at which "
                    "the log settles; results.json has both, as wops and settled_wops.",
                    differing, import->point_count);
}
