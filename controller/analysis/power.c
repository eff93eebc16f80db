#include "controller/analysis/power.h"

#include "controller/analysis/series.h"

/* An energy counter misses no peak between readings, but many count whole watt-hours. One that
 * stands still at times must tick this often in a window, which bounds its error at 1 %. */
#define LEAST_TICKS 100
/* A meter whose reading rises by no more than this share under load may be on something else. */
#define MIN_RISE 0.01

struct reading {
    const struct stored_series *series;
    struct mean mean;
    const char *flaw;
};

static struct reading read_series(struct analysis *analysis, const struct meter_record *meter,
                                  const char *quantity, struct span window) {
    struct reading reading = {
        .series = series_find(analysis, meter->agent, "power/%s/%s", meter->name, quantity)};
    reading.mean = series_window(analysis, reading.series, window);
    /* Failed reads count only through the share of the window that they leave uncovered. */
    struct mean covered = reading.mean;
    covered.broken = false;
    if (!reading.series)
        reading.flaw = "it gave no readings";
    else if (series_flaw(&covered))
        reading.flaw = series_flaw(&reading.mean);
    if (!reading.flaw && !(reading.mean.value > 0))
        reading.flaw = "it read no power at all";
    return reading;
}

static struct reading read_meter(struct analysis *analysis, const struct meter_record *meter,
                                 struct span window) {
    struct reading energy = read_series(analysis, meter, "joules", window);
    if (!energy.flaw && energy.mean.moves < energy.mean.steps && energy.mean.moves < LEAST_TICKS)
        energy.flaw = "its energy counter is too coarse for so short a window";
    if (!energy.flaw)
        return energy;
    struct reading level = read_series(analysis, meter, "watts", window);
    return level.series || !energy.series ? level : energy;
}

static bool same_text(const char *a, const char *b) {
    return a == b || string_equal(a, b);
}

struct doubt_search {
    struct arena *arena;
    struct span window;
    const char *doubt;
};

static void find_doubt(void *context, int64_t at_ns, double value, const char *note) {
    struct doubt_search *search = context;
    if (note && isfinite(value) && !search->doubt && at_ns >= search->window.start_ns &&
        at_ns <= search->window.end_ns)
        search->doubt = arena_printf(search->arena, "%s", note);
}

/* The doubt that came with a reading. In the mean, the reason for a gap takes its place. */
static const char *doubt_of(struct analysis *analysis, const struct reading *reading,
                            struct span window) {
    if (!reading->mean.broken)
        return reading->mean.note;
    struct doubt_search search = {&analysis->arena, window, NULL};
    if (!analysis->failed)
        analysis->failed = !records_read_samples(analysis->records, reading->series, window,
                                                 find_doubt, &search, &analysis->error);
    return search.doubt;
}

static void add_note(struct analysis *analysis, struct power *power, const char *note) {
    power->note = power->note ? arena_printf(&analysis->arena, "%s %s", power->note, note) : note;
}

static void add_doubt(struct analysis *analysis, struct power *power,
                      const struct meter_record *meter, const char *doubt) {
    if (doubt)
        add_note(
            analysis, power,
            arena_printf(&analysis->arena, "Power is in doubt. Meter %s: %s.", meter->name, doubt));
}

static struct power measure(struct analysis *analysis, const struct sweep_record *sweep,
                            struct span window, const struct span *rounds, size_t round_count) {
    struct power power = {.watts = sweep->meter_count ? 0 : NAN};
    for (size_t i = 0; i < sweep->meter_count; i++) {
        const struct meter_record *meter = &sweep->meters[i];
        struct reading reading = read_meter(analysis, meter, window);
        if (!same_text(meter->scope, sweep->meters->scope) ||
            !same_text(meter->unit, sweep->meters->unit))
            reading.flaw =
                "its scope or unit is not that of the other meters, so they cannot be added";
        if (reading.flaw)
            return (struct power){.watts = NAN,
                                  .note = arena_printf(&analysis->arena,
                                                       "Power is unknown. Meter %s: %s.",
                                                       meter->name, reading.flaw)};
        add_doubt(analysis, &power, meter, doubt_of(analysis, &reading, window));
        if (reading.mean.broken)
            add_note(analysis, &power,
                     arena_printf(&analysis->arena,
                                  "Meter %s lost readings; the rest cover %.0f %% of the window.",
                                  meter->name, floor(100 * reading.mean.coverage)));
        power.watts += reading.mean.value;
        struct mean means[STEADY_WINDOW];
        if (round_count)
            series_means(analysis, reading.series, rounds, round_count, series_silence_ns(window),
                         means);
        for (size_t round = 0; round < round_count; round++)
            power.rounds[round] += means[round].value;
    }
    return power;
}

static double idle_watts_of(struct analysis *analysis, const struct meter_record *meter) {
    for (size_t i = 0; i < analysis->run.phase_count; i++) {
        const struct phase_record *phase = &analysis->run.phases[i];
        if (!string_equal(phase->name, "idle"))
            continue;
        struct reading idle =
            read_meter(analysis, meter, (struct span){phase->start_ns, phase->end_ns});
        if (!idle.flaw)
            return idle.mean.value;
    }
    return NAN;
}

static void compare_with_idle(struct analysis *analysis, const struct sweep_record *sweep,
                              struct span window, struct power *power) {
    for (size_t i = 0; isfinite(power->watts) && i < sweep->meter_count; i++) {
        const struct meter_record *meter = &sweep->meters[i];
        double idle = idle_watts_of(analysis, meter);
        if (isfinite(idle) &&
            read_meter(analysis, meter, window).mean.value <= idle * (1 + MIN_RISE))
            add_doubt(analysis, power, meter,
                      "it reads the same under load as when idle, or less, so it may be stuck or "
                      "measure another machine");
    }
}

struct power power_of_point(struct analysis *analysis, const struct point *point) {
    const struct stored_point *stored = point->stored;
    if (!(stored->record.imported_watts > 0)) {
        struct power measured = measure(
            analysis, &point->sweep->record, stored->window, stored->spans + stored->steady.first,
            stored->steady.count <= STEADY_WINDOW ? stored->steady.count : 0);
        compare_with_idle(analysis, &point->sweep->record, stored->window, &measured);
        return measured;
    }
    struct power power = {.watts = stored->record.imported_watts};
    for (size_t round = 0; round < STEADY_WINDOW; round++)
        power.rounds[round] = power.watts;
    return power;
}

/* A resumed run has several idle phases. The first that the meters cover counts. */
double power_idle(struct analysis *analysis, const struct stored_sweep *sweep) {
    double watts = NAN;
    for (size_t i = 0; isnan(watts) && i < analysis->run.phase_count; i++) {
        const struct phase_record *phase = &analysis->run.phases[i];
        struct span span = {phase->start_ns, phase->end_ns};
        if (string_equal(phase->name, "idle"))
            watts = measure(analysis, &sweep->record, span, NULL, 0).watts;
    }
    return watts;
}
