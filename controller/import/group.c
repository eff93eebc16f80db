/* Rows that share a round add up, and rounds are averaged, so a row in the wrong group changes the
 * result by a whole factor. Wherever the table could mean either, it is refused. */
#include <stdlib.h>

#include "common/steady.h"
#include "controller/import/model.h"

#define LIMIT_SWEEPS 1000

static bool is_accent(const char *at) {
    return (*at == '\xcc' && at[1]) || (*at == '\xcd' && at[1] && (unsigned char)at[1] < 0xb0);
}

/* Whether `apart` has a letter and a separate accent wherever the two names differ. macOS writes an
 * accented letter so, and other systems as one character. */
static bool differs_by_accent_form(const char *apart, const char *joined) {
    while (*apart && *joined) {
        if (*apart == *joined) {
            apart++, joined++;
            continue;
        }
        if (!is_accent(apart + 1) || !(*joined & 0x80))
            return false;
        for (apart++; is_accent(apart);)
            apart += 2;
        for (joined++; (*joined & 0xc0) == 0x80;)
            joined++;
    }
    return !*apart && !*joined;
}

static bool look_alike(const char *a, const char *b) {
    return strcasecmp(a, b) == 0 || differs_by_accent_form(a, b) || differs_by_accent_form(b, a);
}

static bool assign_sweep(struct import *import, struct row *row, struct error *err) {
    for (row->sweep = 0; row->sweep < import->sweep_count; row->sweep++) {
        const struct sweep *sweep = &import->sweeps[row->sweep];
        if (!look_alike(sweep->platform, row->platform))
            continue;
        if (!string_equal(sweep->platform, row->platform))
            return row_error(import, row, err,
                             "platform: '%s' differs from '%s' above only in letter case or in how "
                             "an accent is stored; spell them alike, or rename one",
                             row->platform, sweep->platform);
        if (string_equal(sweep->setup, row->setup))
            return true;
    }
    if (import->sweep_count == LIMIT_SWEEPS)
        return row_error(import, row, err,
                         "past the limit of %d pairs of platform and setup; split the table",
                         LIMIT_SWEEPS);
    *ARRAY_PUSH(import->sweeps, import->sweep_count) =
        (struct sweep){.platform = row->platform, .setup = row->setup};
    return true;
}

static bool find_reference(struct import *import, struct error *err) {
    for (const struct row *row = import->rows; row < import->rows + import->row_count; row++) {
        if (!string_equal(row->setup, "unit"))
            continue;
        if (import->reference && !string_equal(import->reference, row->platform))
            return row_error(import, row, err,
                             "setup: both '%s' and '%s' have unit rows; only the baseline may",
                             import->reference, row->platform);
        import->reference = row->platform;
    }
    return import->reference || error_input(err,
                                            "%s: no row has the setup 'unit'; add the reference "
                                            "platform's WOPS on one medium, which defines one MBWU",
                                            import->path);
}

/* One row's word is enough for its whole platform. */
static bool mark_embedded(struct import *import, const struct row *row, struct error *err) {
    for (struct sweep *sweep = import->sweeps; sweep < import->sweeps + import->sweep_count;
         sweep++) {
        if (!string_equal(sweep->platform, row->platform))
            continue;
        if (string_equal(sweep->setup, "disaggregated"))
            return row_error(import, row, err,
                             "kind: '%s' has disaggregated rows, but an embedded platform's "
                             "network result stands in for those; remove them or the kind",
                             row->platform);
        sweep->embedded = true;
    }
    return true;
}

static int compare(int64_t a, int64_t b) {
    return (a > b) - (a < b);
}

static int compare_points(const struct row *a, const struct row *b) {
    int order = compare((int64_t)a->sweep, (int64_t)b->sweep);
    order = order ? order : compare(a->media, b->media);
    return order ? order : compare(a->threads, b->threads);
}

static int compare_repeats(const struct row *a, const struct row *b) {
    int order = compare_points(a, b);
    return order ? order : compare(a->repeat, b->repeat);
}

static int compare_rows(const void *first, const void *second) {
    const struct row *a = first, *b = second;
    int order = compare_repeats(a, b);
    order = order ? order : compare(a->round, b->round);
    return order ? order : compare(a->line, b->line);
}

static bool split_rounds(struct import *import, struct point *point, struct error *err) {
    const struct row *rows = point->rows, *last = &rows[point->row_count - 1];
    bool numbered = last->round >= 0;
    if (numbered && rows->round < 0)
        return row_error(
            import, rows, err,
            "round: it is empty, but line %u numbers a round of the same point; number all or none",
            last->line);
    bool one_round = !numbered && rows->log_path && rows->media > 1;
    if (one_round && point->row_count > rows->media)
        return row_error(
            import, rows, err,
            "round: %zu logs for %u media do not show which ran together; add a 'round' column",
            point->row_count, rows->media);
    point->rounds = arena_alloc(&import->arena, point->row_count, sizeof *point->rounds);
    for (const struct row *row = rows; row <= last; row++) {
        if (row == rows || (numbered ? row->round != row[-1].round : !one_round))
            point->rounds[point->count++].rows = row;
        point->rounds[point->count - 1].count++;
        point->rounds[point->count - 1].wops += row->wops;
    }
    return true;
}

static bool check_round(struct import *import, const struct point *point, const struct round *round,
                        struct error *err) {
    const struct row *first = round->rows, *last = &first[round->count - 1];
    if (round->count != point->rounds->count)
        return row_error(import, first, err,
                         "round: this one has %zu rows, but that of line %u has %zu; give each "
                         "round one row for each medium",
                         round->count, point->rows->line, point->rounds->count);
    if (round->count > 1 && round->count != first->media && (first->media || !first->log_path))
        return row_error(
            import, last, err,
            "round: %zu rows, from line %u, share one point and round, and would add up; give each "
            "its own round, or set 'media' to %zu if they are one for each medium",
            round->count, first->line, round->count);
    for (const struct row *row = first + 1; row <= last; row++)
        if (string_equal(row->log_path, row[-1].log_path))
            warner_warn(&import->warner, "%s:%u: %s counts more than once in one round.",
                        import->path, row->line, row->log_path);
    return true;
}

static bool finish_point(struct import *import, struct point *point, struct error *err) {
    if (!split_rounds(import, point, err))
        return false;
    const struct row *row = point->rows;
    AUTO_FREE double *wops = xcalloc(point->count, sizeof *wops);
    for (size_t i = 0; i < point->count; i++) {
        if (!check_round(import, point, &point->rounds[i], err))
            return false;
        wops[i] = point->rounds[i].wops;
    }
    size_t shares = point->rounds->count;
    point->media = shares > 1 ? (unsigned)shares : row->media;
    if (point->media > 1 && string_equal(row->setup, "unit"))
        return row_error(
            import, row, err,
            "media: the unit is measured on one medium, not %u; give these rows another setup",
            point->media);
    if (shares == 1 && row->media > 1 && row->log_path)
        warner_warn(&import->warner, "%s:%u: one log is taken for the total of %u media.",
                    import->path, row->line, row->media);
    struct steady window = steady_judge(wops, point->count);
    point->wops = window.mean;
    point->first_counted = window.first;
    return true;
}

static bool check_unit_works(const struct import *import, struct error *err) {
    for (const struct row *row = import->rows; row < import->rows + import->row_count; row++)
        if (string_equal(row->setup, "unit") && row->wops > 0)
            return true;
    return error_input(
        err,
        "%s: wops: every unit row is 0, so there is no MBWU to divide by; give the measured figure",
        import->path);
}

/* `point` follows `before` in the order of the rows. */
static bool number_repeat(const struct import *import, struct point *point,
                          const struct point *before, struct error *err) {
    if (compare_points(point->rows, before->rows) != 0)
        return true;
    if (before->rows->repeat < 0)
        return row_error(import, before->rows, err,
                         "repeat: it is empty, but line %u numbers a repeat of the same point; "
                         "number all or none",
                         point->rows->line);
    if (point->media != before->media)
        return row_error(
            import, point->rows, err,
            "repeat: this one has %u media, but that of line %u has %u; add a 'media' column",
            point->media, before->rows->line, before->media);
    point->repeat = before->repeat + 1;
    return true;
}

static void find_best(struct sweep *sweep) {
    double best_wops = -1;
    for (struct point *first = sweep->points, *end = first + sweep->count; first < end;) {
        size_t count = 0;
        double sum = 0;
        do
            sum += first[count++].wops;
        while (first + count < end && first[count].repeat > 0);
        if (!sweep->best || sum / (double)count > best_wops) {
            best_wops = sum / (double)count;
            sweep->best = first;
            sweep->best_repeats = count;
        }
        first += count;
    }
}

bool import_group(struct import *import, struct error *err) {
    struct row *rows = import->rows, *end = rows + import->row_count;
    for (struct row *row = rows; row < end; row++)
        if (!assign_sweep(import, row, err))
            return false;
    for (const struct row *row = rows; row < end; row++)
        if (row->embedded && !import->sweeps[row->sweep].embedded &&
            !mark_embedded(import, row, err))
            return false;
    if (!find_reference(import, err) || !check_unit_works(import, err))
        return false;
    qsort(rows, import->row_count, sizeof *rows, compare_rows);
    struct point *point = import->points =
        arena_alloc(&import->arena, import->row_count, sizeof *point);
    for (const struct row *row = rows; row < end; point++) {
        struct sweep *sweep = &import->sweeps[row->sweep];
        if (sweep->count++ == 0)
            sweep->points = point;
        for (point->rows = row; row < end && compare_repeats(row, point->rows) == 0; row++)
            point->row_count++;
        if (!finish_point(import, point, err) ||
            (import->point_count++ > 0 && !number_repeat(import, point, point - 1, err)))
            return false;
    }
    for (size_t i = 0; i < import->sweep_count; i++)
        find_best(&import->sweeps[i]);
    return true;
}
