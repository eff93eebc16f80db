#include "controller/run/window.h"

#include <math.h>
#include <sys/param.h>

#include "common/clock.h"
#include "common/steady.h"
#include "common/units.h"

/* A round that holds this many cycles is left as it is: a part of one more adds little to it. */
#define MANY_CYCLES 8
#define ROUNDS_PER_CYCLE 20
#define QUICK_SPELLS 4
#define MAX_SPELLS 32
/* The kernel hands out I/O and CPU limits in slices of 0.1 s, of which a spell needs several. */
#define MIN_SPELL_S 0.5

struct window {
    size_t rounds;           /* that it has; or by the SNIA rule, may have */
    double cycle_operations; /* of each store */
};

bool window_is_quick(const struct measure *measure) {
    return measure->max_rounds < STEADY_WINDOW;
}

unsigned window_attempts(const struct measure *measure) {
    unsigned attempts = 1;
    while (STEADY_WINDOW * ((UINT64_C(2) << attempts) - 1) <= measure->max_rounds)
        attempts++;
    return attempts;
}

static bool has_all_rounds(void *context, const struct round_summary *rounds, size_t count) {
    (void)rounds;
    return count >= ((const struct window *)context)->rounds;
}

static bool is_flat(void *context, const struct round_summary *rounds, size_t count) {
    double last[STEADY_WINDOW];
    size_t length = MIN(count, STEADY_WINDOW);
    for (size_t i = 0; i < length; i++)
        last[i] = rounds[count - length + i].wops;
    return has_all_rounds(context, rounds, count) ||
           steady_judge(last, length).state == STEADY_REACHED;
}

/* It ends at the round whose end is nearest to a whole number of cycles. */
static bool holds_whole_cycles(void *context, const struct round_summary *rounds, size_t count) {
    const struct window *window = context;
    double cycles = 0, last = rounds[count - 1].operations / window->cycle_operations;
    for (size_t i = 0; i < count; i++)
        cycles += rounds[i].operations / window->cycle_operations;
    return count >= STEADY_WINDOW && floor(cycles + last / 2) > fmax(floor(cycles - last), 0);
}

static int64_t nanoseconds(double seconds) {
    return llround(seconds * (double)NS_PER_S);
}

/* `cycle_s` is 0 for a store without cycles. */
static double choose_batch_s(const struct stores *stores, const struct point_record *point,
                             double cycle_s) {
    const struct measure *measure = &stores->stage.run->campaign->measure;
    double round_s = clock_seconds(measure->round_ns);
    double unit_s = cycle_s > 0 && round_s < MANY_CYCLES * cycle_s ? cycle_s : round_s;
    double step_s = cycle_s > 0 ? stores->age.step_cycles * cycle_s : round_s;
    double wanted_s = stores->age.batch_steps > 1 ? stores->age.batch_steps * step_s : round_s;
    double units = ldexp(ceil(wanted_s / unit_s - 1e-9), (int)point->attempt);
    double allowed = floor(fmax(clock_seconds(measure->max_batch_ns), round_s) / unit_s);
    return fmax(unit_s * fmin(units, allowed), round_s);
}

static void say_why_longer(const struct stores *stores, const struct point_record *point,
                           double batch_s, double cycle_s) {
    const struct run *run = stores->stage.run;
    if (nanoseconds(batch_s) <= run->campaign->measure.round_ns)
        return;
    AUTO_FREE char *reason =
        point->attempt ? xstrdup("the last window was not steady")
        : cycle_s > 0  ? xasprintf("each must hold whole cycles of flush and compaction, and one "
                                    "cycle takes %s",
                                   units_format(UNIT_SECONDS, cycle_s).text)
                       : xstrdup("shorter ones differed too much while the caches filled");
    log_info("%s: rounds are lengthened to %s, because %s.", run->progress.title,
             units_format(UNIT_SECONDS, batch_s).text, reason);
}

/* A short cycle fits whole into each spell. A long one is covered by the spells together. A store
 * that writes and was not aged has a cycle that nobody knows, which long spells even out best. */
static void plan_spells(const struct stores *stores, double cycle_s, struct window *window,
                        struct point_schedule *schedule) {
    const struct campaign *campaign = stores->stage.run->campaign;
    const struct measure *measure = &campaign->measure;
    bool unaged =
        workload_writes(&campaign->summary) && stores->age.writes_state <= AGEING_NOT_STATIONARY;
    double spell_s = fmin(clock_seconds(measure->round_ns), PLAN_LONGEST_SPELL_S);
    window->rounds = window_is_quick(measure) ? QUICK_SPELLS : PLAN_SPELLS;
    if (!window_is_quick(measure))
        spell_s = fmax(spell_s, unaged ? PLAN_LONGEST_SPELL_S : MIN_SPELL_S);
    if (cycle_s > PLAN_LONGEST_SPELL_S) {
        window->rounds = MAX_SPELLS;
        spell_s = fmax(spell_s, cycle_s / MAX_SPELLS);
    } else if (cycle_s > 0) {
        spell_s = cycle_s * fmax(round(spell_s / cycle_s), 1);
    }
    schedule->warmup_ns = schedule->round_ns = nanoseconds(spell_s);
}

bool window_measure(struct stores *stores, struct point_record *point, double expected_wops,
                    struct error *err) {
    const struct measure *measure = &stores->stage.run->campaign->measure;
    struct window window = {.rounds = measure->max_rounds,
                            .cycle_operations = stores->age.cycle_operations};
    struct point_schedule schedule = {.warmup_ns = measure->warmup_ns,
                                      .round_ns = measure->round_ns,
                                      .judge = has_all_rounds,
                                      .context = &window};
    double wops = expected_wops > 0 ? expected_wops : stores->age.wops;
    double cycle_s = wops > 0 ? window.cycle_operations * point->media / wops : 0;
    if (window_is_quick(measure) || stores->age.too_slow ||
        cycle_s > clock_seconds(MAX(measure->max_batch_ns, measure->round_ns)))
        window.cycle_operations = cycle_s = 0;

    if (point->purpose == POINT_CONFIRM) {
        double batch_s = choose_batch_s(stores, point, cycle_s);
        say_why_longer(stores, point, batch_s, cycle_s);
        point->window = WINDOW_BATCHES;
        window.rounds = MIN(measure->max_rounds, STEADY_WINDOW);
        schedule.round_ns = nanoseconds(batch_s);
    } else if (point->purpose == POINT_CPU_PROBE || point->purpose == POINT_MEDIUM_PROBE) {
        bool cpu = point->purpose == POINT_CPU_PROBE;
        point->window = WINDOW_SPELLS;
        point->cpu_taken = cpu ? API_EXTRA_SHARE / (1 + API_EXTRA_SHARE) : NAN;
        schedule.experiment = cpu ? API__EXPERIMENT__EXTRA_CPU : API__EXPERIMENT__EXTRA_IO;
        plan_spells(stores, cycle_s, &window, &schedule);
    } else if (window.cycle_operations > 0) {
        point->window = WINDOW_CYCLES;
        schedule.judge = holds_whole_cycles;
        if (stores->age.batch_steps > 1)
            window.cycle_operations *= stores->age.batch_steps * stores->age.step_cycles;
        schedule.round_ns = MAX(measure->round_ns, nanoseconds(cycle_s / ROUNDS_PER_CYCLE));
    } else {
        point->window = WINDOW_SNIA;
        schedule.judge = is_flat;
    }
    return point_measure(stores, point, &schedule, err);
}
