#include "controller/run/ageing.h"

#include <math.h>
#include <sys/param.h>

#include "common/clock.h"
#include "common/units.h"
#include "controller/run/ageing_report.h"
#include "controller/run/stage_records.h"
#include "controller/run/store_state.h"
#include "controller/run/window.h"

#define ROUND_PARTS 4
#define MIN_PART_NS (100 * NS_PER_MS)
#define MIN_STEPS 2
/* A cache that misses less than this has all that the workload asks for, though it is not full. */
#define NEGLIGIBLE_MISS_SHARE 0.01
#define PAGE_BYTES 4096
/* Ageing gives up when it has passed all three: steps, times the data written, and times the memory
 * fetched. */
#define MAX_STEPS 64
#define MAX_REWRITES 4
#define MAX_CACHE_FILLS 8

struct workload_stage {
    const struct measure *measure;
    struct store_age *age;
    double record_bytes;
    double rewrite_bytes; /* the data of each store, if the workload writes; else 0 */
    double cache_bytes;   /* each store's share of the memory, if it must fill; else 0 */

    double seconds, operations, written_bytes, cached_bytes; /* so far, for each store */
    double step_operations;                                  /* 0 until a round has passed */
    double stepped_operations;
    struct ageing_curve curve;
    struct ageing_proof proof;
    enum ageing_state state;
};

/* What the round brought into the page cache. A function's own process does its reading, and so
 * shows only in the blocks that it missed. */
static double bytes_cached(const struct workload_stage *stage, const struct round_summary *round) {
    const double *counters = round->counters;
    double missed =
        counters[STORE_BLOCKS_ASKED] - counters[STORE_BLOCKS_CACHED] - counters[STORE_BLOCKS_PAGED];
    return fmax(counters[STORE_PROCESS_READ_BYTES] + counters[STORE_PROCESS_WRITTEN_BYTES],
                (isnan(missed) ? round->operations : missed) *
                    fmax(stage->record_bytes, PAGE_BYTES));
}

/* A step is a round's work, rounded up to whole cycles. */
static void choose_step(struct workload_stage *stage) {
    double cycle = stage->age->cycle_operations;
    stage->age->step_cycles = cycle > 0 ? ceil(stage->operations / cycle) : 0;
    stage->step_operations = cycle > 0 ? stage->age->step_cycles * cycle : stage->operations;
}

static bool caches_are_full(const struct workload_stage *stage) {
    const struct ageing_comparison *misses = &stage->proof.figures[AGEING_MISS_SHARE];
    bool reads_nothing = stage->proof.figures[AGEING_BLOCKS_PER_OPERATION].after == 0;
    return stage->cached_bytes >= stage->cache_bytes || misses->after < NEGLIGIBLE_MISS_SHARE ||
           reads_nothing;
}

static bool has_aged_enough(void *context, const struct round_summary *rounds, size_t count) {
    struct workload_stage *stage = context;
    const struct round_summary *last = &rounds[count - 1];
    stage->seconds += last->seconds;
    stage->operations += last->operations;
    stage->written_bytes += last->written_bytes;
    stage->cached_bytes += bytes_cached(stage, last);
    if (stage->seconds + last->seconds / 2 < clock_seconds(stage->measure->round_ns))
        return false;
    if (stage->operations == 0)
        return count >= MAX_STEPS;
    if (stage->step_operations == 0)
        choose_step(stage);
    stage->age->wops = last->wops;
    double cycle_s = stage->age->cycle_operations * stage->seconds / stage->operations;
    stage->age->too_slow =
        cycle_s > clock_seconds(MAX(stage->measure->max_batch_ns, stage->measure->round_ns));
    if (stage->operations < stage->stepped_operations + stage->step_operations)
        return stage->age->too_slow;

    while (stage->operations >= stage->stepped_operations + stage->step_operations) {
        store_state_add_step(&stage->curve, rounds, count, stage->stepped_operations,
                             stage->stepped_operations + stage->step_operations);
        stage->stepped_operations += stage->step_operations;
    }
    stage->proof = ageing_prove(&stage->curve, MIN_STEPS);
    if (stage->proof.stationary && caches_are_full(stage))
        stage->state = AGEING_STATIONARY;
    return stage->state == AGEING_STATIONARY || stage->age->too_slow ||
           (stage->curve.count >= MAX_STEPS &&
            stage->written_bytes >= MAX_REWRITES * stage->rewrite_bytes &&
            stage->cached_bytes >= MAX_CACHE_FILLS * stage->cache_bytes);
}

static bool run_workload_stage(struct stores *stores, const struct point_record *at,
                               struct workload_stage *stage, struct error *err) {
    struct point_record point = *at;
    point.purpose = POINT_AGEING;
    point.window = WINDOW_CYCLES;
    point.rate = 0;
    point.attempt = stores->ageings++;
    struct point_schedule schedule = {.round_ns =
                                          MAX(stage->measure->round_ns / ROUND_PARTS, MIN_PART_NS),
                                      .judge = has_aged_enough,
                                      .context = stage};
    if (!point_measure(stores, &point, &schedule, err))
        return false;
    stores->age.threads = at->threads;
    stores->age.backlog = stage->proof.figures[AGEING_PENDING_BYTES].after >
                          ageing_mean_step(&stage->curve).written_bytes;
    stores->age.batch_steps = (double)MAX(stage->proof.cycle, 1);
    if (stage->proof.stretch)
        stores->age.wops = stage->proof.figures[AGEING_WOPS].after;
    return true;
}

static double total_of(const json_t *stages, const char *key) {
    double total = 0;
    for (size_t i = 0; i < json_array_size(stages); i++)
        total += json_number_value(json_object_get(json_array_get(stages, i), key));
    return total;
}

/* Takes over `stages`. */
static bool record(struct stores *stores, json_t *stages, enum ageing_state state,
                   struct error *err) {
    struct run *run = stores->stage.run;
    struct store_age *age = &stores->age;
    double seconds = total_of(stages, "seconds"), bytes = total_of(stages, "written_bytes");
    log_info("%s: aged for %s%s%s%s: %s", run->progress.title,
             units_format(UNIT_SECONDS, ceil(seconds)).text, bytes > 0 ? ", with " : "",
             bytes > 0 ? units_format(UNIT_BYTES, bytes).text : "", bytes > 0 ? " written" : "",
             state == AGEING_GROWN    ? "as stationary as a growing store can be"
             : state == AGEING_UNSEEN ? "WOPS is stationary"
                                      : ageing_state_name(state));
    json_t *report =
        json_pack("{s:s, s:f, s:f, s:o, s:b, s:o}", "state", ageing_state_name(state), "seconds",
                  seconds, "written_bytes", bytes, "cycle_operations",
                  age->cycle_operations > 0 ? json_real(round(age->cycle_operations)) : json_null(),
                  "cycle_too_long", age->too_slow, "stages", stages);
    return records_add_ageing(run->records, report, &age->id, err);
}

/* Threads take the medium and the CPU from compaction, so the sweep's last point may have left a
 * backlog that the winner would not have. */
static bool is_aged_for(const struct store_age *age, const struct point_record *point) {
    bool reported = point->purpose == POINT_CONFIRM && point->attempt == 0;
    return age->id && !(reported && age->cycle_operations > 0 && age->threads &&
                        (age->backlog || point->threads > age->threads));
}

bool ageing_run(struct stores *stores, const struct point_record *point, struct error *err) {
    const struct step *step = stores->stage.step;
    const struct campaign *campaign = stores->stage.run->campaign;
    struct store_age *age = &stores->age;
    double memory_bytes = stage_memory_bytes(&stores->stage);
    bool writes = workload_writes(&campaign->summary);
    /* A result whose data fits in memory is invalid, however warm its caches are. */
    bool cached =
        step_is_cached(step) && point->media >= stage_least_media(stores->stage.run, step);
    if (is_aged_for(age, point) || campaign->measure.age == AGE_NONE || !(writes || cached))
        return true;

    json_auto_t *stages = json_array();
    enum ageing_state state = writes ? age->writes_state : AGEING_STATIONARY;
    if (writes)
        json_array_append_new(
            stages, ageing_report_stage("writes", &age->writes, AGEING_MIN_WRITE_STEPS, state));
    if (state > AGEING_NOT_STATIONARY && !window_is_quick(&campaign->measure)) {
        struct workload_stage stage = {
            .measure = &campaign->measure,
            .age = age,
            .record_bytes = campaign->summary.record_bytes,
            .rewrite_bytes = writes ? step->data_bytes : 0,
            .cache_bytes = cached && memory_bytes > 0 ? memory_bytes / point->media : 0,
            .state = AGEING_NOT_STATIONARY};
        bool ok = run_workload_stage(stores, point, &stage, err);
        json_array_append_new(
            stages, ageing_report_stage("workload", &stage.curve, MIN_STEPS, stage.state));
        ageing_curve_release(&stage.curve);
        if (!ok)
            return false;
        state = MIN(state, stage.state);
    }
    return json_array_size(stages) == 0 || record(stores, json_incref(stages), state, err);
}
