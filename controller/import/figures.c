/* A row's cost, watts and volume are its platform's totals at that point, media included. The
 * records keep one set for each sweep, which is that of its best point. */
#include <math.h>

#include "controller/import/model.h"

static const char *const figure_names[FIGURE_COUNT] = {"cost", "watts", "volume"};

/* The value that some rows give, if they agree. */
struct agreement {
    const struct row *first, *dissenter;
};

static void consult(struct agreement *agreement, const struct row *row, enum figure figure) {
    if (isnan(row->figures[figure]))
        return;
    if (!agreement->first)
        agreement->first = row;
    else if (fabs(row->figures[figure] / agreement->first->figures[figure] - 1) > 1e-9)
        agreement->dissenter = row;
}

static bool shared_figure(const struct import *import, const struct row *rows, size_t count,
                          enum figure figure, double *value, struct error *err) {
    struct agreement agreement = {0};
    for (size_t i = 0; i < count; i++)
        consult(&agreement, &rows[i], figure);
    if (agreement.dissenter)
        return row_error(import, agreement.dissenter, err,
                         "%s: it differs from that of line %u, in the same %s; give the whole "
                         "platform's figure on each row, or on one",
                         figure_names[figure], agreement.first->line,
                         figure == FIGURE_WATTS ? "round" : "point");
    *value = agreement.first ? agreement.first->figures[figure] : NAN;
    return true;
}

/* Power may vary from round to round: it is averaged over the same rounds as WOPS. */
static bool point_figure(const struct import *import, const struct point *point, enum figure figure,
                         double *value, struct error *err) {
    if (figure != FIGURE_WATTS)
        return shared_figure(import, point->rows, point->row_count, figure, value, err);
    double sum = 0, count = 0, watts;
    for (size_t i = point->first_counted; i < point->count; i++) {
        if (!shared_figure(import, point->rounds[i].rows, point->rounds[i].count, figure, &watts,
                           err))
            return false;
        sum += isnan(watts) ? 0 : watts;
        count += !isnan(watts);
    }
    *value = count > 0 ? sum / count : NAN;
    return true;
}

/* For a best point with empty cells: the one value of its sweep, or else of its platform. Power
 * depends on the setup, so it is never taken from another. */
static double borrow_figure(struct import *import, const struct point *best, enum figure figure) {
    const struct row *own = best->rows;
    struct agreement in_sweep = {0}, in_platform = {0};
    for (const struct row *row = import->rows; row < import->rows + import->row_count; row++) {
        if (row->sweep == own->sweep)
            consult(&in_sweep, row, figure);
        if (figure != FIGURE_WATTS && string_equal(row->platform, own->platform))
            consult(&in_platform, row, figure);
    }
    struct agreement found = in_sweep.first ? in_sweep : in_platform;
    if (!found.first || string_equal(own->setup, "unit"))
        return NAN;
    if (found.dissenter) {
        warner_warn(&import->warner,
                    "%s:%u: the best point of %s, %s has no %s, and lines %u and %u disagree, so "
                    "it is unknown.",
                    import->path, own->line, own->platform, own->setup, figure_names[figure],
                    found.first->line, found.dissenter->line);
        return NAN;
    }
    if (found.first->sweep != own->sweep || found.first->media != own->media)
        warner_warn(&import->warner,
                    "%s:%u: the best point of %s, %s has no %s, so that of line %u is used.",
                    import->path, own->line, own->platform, own->setup, figure_names[figure],
                    found.first->line);
    return found.first->figures[figure];
}

static bool find_figure(struct import *import, struct sweep *sweep, enum figure figure,
                        struct error *err) {
    const struct point *best = sweep->best, *last = best + sweep->best_repeats - 1;
    double sum = 0, count = 0, value;
    for (struct point *point = sweep->points; point < sweep->points + sweep->count; point++) {
        if (!point_figure(import, point, figure, &value, err))
            return false;
        if (figure == FIGURE_WATTS)
            point->logged_watts = point->rows->watts_measured ? value : NAN;
        if (point >= best && point <= last && !isnan(value)) {
            sum += value;
            count++;
        }
    }
    /* Only the power may differ from repeat to repeat. */
    size_t rows = (size_t)(last->rows + last->row_count - best->rows);
    if (figure != FIGURE_WATTS && !shared_figure(import, best->rows, rows, figure, &value, err))
        return false;
    sweep->figures[figure] = count > 0 ? sum / count : borrow_figure(import, best, figure);
    return true;
}

bool import_find_figures(struct import *import, struct error *err) {
    for (size_t i = 0; i < import->sweep_count; i++)
        for (enum figure figure = 0; figure < FIGURE_COUNT; figure++)
            if (!find_figure(import, &import->sweeps[i], figure, err))
                return false;
    return true;
}
