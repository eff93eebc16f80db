/* Each pair of rounds has a plain one and one with the extra load, so a ratio of the two kinds has
 * an interval from the pairs. A finding needs both a large enough change and an interval that
 * excludes none; what has neither is unclear, and the verdict then rests on observation. */
#include "controller/analysis/experiments.h"

#include "common/clock.h"
#include "common/message.h"
#include "controller/analysis/figures.h"

#define HOLDS_TOLERANCE 0.10
/* However noisy the rounds, they excuse no more than this: a CPU-bound store must always fail. */
#define MAX_NOISE_ALLOWED 0.10
/* A full medium that is offered half as much again gives the store a third less, or worse. */
#define DISPLACED 0.85
#define MOSTLY_TAKEN 0.8
#define REFUSED 0.6
/* Reads or writes that are a smaller share than this of the store's bytes are not judged. */
#define MINOR_SHARE 0.05

struct spells {
    struct analysis *analysis;
    const struct stored_point *point;
    const double *extra; /* by round: 1 with the extra load, and 0 without */
};

static const double *read_counter(struct analysis *analysis, const struct stored_point *point,
                                  const char *name) {
    double *values = arena_alloc(&analysis->arena, point->round_count, sizeof *values);
    if (!analysis->failed)
        analysis->failed =
            !records_read_counter(analysis->records, point, name, values, &analysis->error);
    return values;
}

static double sum_counter(struct spells spells, const char *name) {
    const double *values = read_counter(spells.analysis, spells.point, name);
    double sum = 0;
    for (size_t i = 0; i < spells.point->round_count; i++)
        sum += values[i];
    return sum;
}

/* The rounds with the extra load over those without. Unknown if the agent ran no experiment. */
static struct estimate extra_over_plain(struct spells spells, const double *values) {
    size_t rounds = spells.point->round_count, extras = 0, plains = 0;
    AUTO_FREE double *extra = xcalloc(rounds, sizeof *extra);
    AUTO_FREE double *plain = xcalloc(rounds, sizeof *plain);
    for (size_t i = 0; i < rounds; i++) {
        if (spells.extra[i] == 1)
            extra[extras++] = values[i];
        else if (spells.extra[i] == 0)
            plain[plains++] = values[i];
    }
    return estimate_paired(extra, plain, extras < plains ? extras : plains, BASIS_REPEATS);
}

static bool clearly_below(struct estimate ratio, double limit) {
    return ratio.value < limit && estimate_mean_interval(ratio).high < 1;
}

static struct spells spells_of(struct analysis *analysis, const struct point *point) {
    return (struct spells){analysis, point->stored, read_counter(analysis, point->stored, "extra")};
}

/* Records of format 1 ran the whole point with a lower quota, after the winner's window. */
static void judge_cpu(struct analysis *analysis, struct outcome *outcome) {
    struct experiment_result *experiment = &outcome->cpu_experiment;
    const struct stored_point *point = experiment->point->stored;
    bool alternated = point->record.window == WINDOW_SPELLS;
    struct estimate kept =
        alternated ? extra_over_plain(spells_of(analysis, experiment->point), point->wops)
                   : estimate_ratio(figures_point_wops(point), outcome->wops);
    double noise = estimate_ratio_interval(kept).high - kept.value;
    double least = 1 - HOLDS_TOLERANCE - (noise > 0 ? fmin(noise, MAX_NOISE_ALLOWED) : 0);
    experiment->change = kept.value - 1;
    experiment->wops = alternated ? kept.value * outcome->wops.value : point->steady.mean;
    if (kept.value >= least)
        experiment->finding = FINDING_SPARE;
    else if (alternated ? clearly_below(kept, least) : kept.value < least)
        experiment->finding = FINDING_FULL;
    if (isnan(kept.value))
        experiment->point = NULL;
}

struct direction {
    double own_bytes;     /* that the store moved in all the rounds */
    double taken;         /* the share of the offered bytes that the medium moved */
    struct estimate kept; /* the store's own bytes a second */
};

static struct direction judge_direction(struct spells spells, const char *process,
                                        const char *offered, const char *extra) {
    const struct stored_point *point = spells.point;
    const double *all = read_counter(spells.analysis, point, process);
    const double *added = read_counter(spells.analysis, point, extra);
    AUTO_FREE double *rates = xcalloc(point->round_count, sizeof *rates);
    struct direction direction = {
        .taken = share_of(sum_counter(spells, extra), sum_counter(spells, offered))};
    for (size_t i = 0; i < point->round_count; i++) {
        double bytes = all[i] - added[i];
        direction.own_bytes += bytes;
        rates[i] = bytes / clock_seconds(point->spans[i].end_ns - point->spans[i].start_ns);
    }
    direction.kept = extra_over_plain(spells, rates);
    return direction;
}

/* Write buffers can hold WOPS up for a spell while compaction falls behind, so the store's own
 * reads and writes must hold too. */
static void judge_medium(struct analysis *analysis, struct outcome *outcome) {
    struct experiment_result *experiment = &outcome->medium_experiment;
    struct spells spells = spells_of(analysis, experiment->point);
    struct estimate kept = extra_over_plain(spells, spells.point->wops);
    const struct direction directions[] = {
        judge_direction(spells, "process_read_bytes", "offered_read_bytes", "extra_read_bytes"),
        judge_direction(spells, "process_written_bytes", "offered_written_bytes",
                        "extra_written_bytes")};
    double all_bytes = directions[0].own_bytes + directions[1].own_bytes;
    bool full = clearly_below(kept, DISPLACED);
    bool spare = kept.value >= 1 - HOLDS_TOLERANCE && all_bytes > 0;
    experiment->change = kept.value - 1;
    experiment->wops = kept.value * outcome->wops.value;
    for (const struct direction *each = directions; each < directions + 2; each++) {
        if (each->own_bytes < MINOR_SHARE * all_bytes)
            continue;
        experiment->taken = fmin(experiment->taken, each->taken);
        full |= each->taken < REFUSED || (each->taken > 0 && clearly_below(each->kept, DISPLACED));
        spare &= each->taken >= MOSTLY_TAKEN && each->kept.value >= DISPLACED;
    }
    experiment->finding = full ? FINDING_FULL : spare ? FINDING_SPARE : FINDING_UNCLEAR;
    if (isnan(kept.value))
        *experiment = (struct experiment_result){0};
}

void experiments_judge(struct analysis *analysis, struct outcome *outcome) {
    outcome->medium_experiment.taken = NAN;
    if (outcome->cpu_experiment.point)
        judge_cpu(analysis, outcome);
    if (outcome->medium_experiment.point)
        judge_medium(analysis, outcome);
}

static json_t *describe(const struct experiment_result *experiment) {
    if (!experiment->point)
        return NULL;
    json_t *object = json_object();
    put_number(object, "wops", experiment->wops);
    put_number(object, "change", experiment->change);
    put(object, "holds",
        experiment->finding == FINDING_UNCLEAR
            ? NULL
            : json_boolean(experiment->finding == FINDING_SPARE));
    return object;
}

void experiments_put(json_t *object, const struct outcome *outcome) {
    json_t *cpu = describe(&outcome->cpu_experiment);
    json_t *medium = describe(&outcome->medium_experiment);
    if (cpu)
        put_number(cpu, "cpu_taken", outcome->cpu_experiment.point->stored->record.cpu_taken);
    if (medium) {
        put_number(medium, "offered", API_EXTRA_SHARE);
        put_number(medium, "taken", outcome->medium_experiment.taken);
    }
    put(object, "cpu_experiment", cpu);
    put(object, "medium_experiment", medium);
}
