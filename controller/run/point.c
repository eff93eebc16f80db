#include "controller/run/point.h"

#include "common/clock.h"
#include "common/random.h"
#include "controller/run/store_state.h"

#define LEAST_NOTICE_NS (50 * NS_PER_MS)
/* A round's event reaches its agent about this long after the round ends. */
#define ROUND_LAG_NS (15 * NS_PER_MS)
#define LOOK_NS (500 * NS_PER_MS)
#define MOST_ROUNDS_SKIPPED 20

struct measuring {
    struct stores *stores;
    struct run *run;
    const struct point_record *point;
    const struct point_schedule *schedule;
    const char *words;
    int64_t start_ns; /* on our monotonic clock */
};

static Api__Command *make_commands(unsigned count, Api__Command__Kind kind) {
    Api__Command *commands = xcalloc(count, sizeof *commands);
    for (unsigned i = 0; i < count; i++) {
        api__command__init(&commands[i]);
        commands[i].kind = kind;
    }
    return commands;
}

/* No two points replay one sequence of keys, which a cache would remember. */
static uint64_t point_seed(const struct measuring *measuring, unsigned attempt) {
    const struct point_record *point = measuring->point;
    const uint64_t labels[] = {point->repeat,  point->purpose, point->media,
                               point->threads, point->rate,    attempt};
    uint64_t seed = run_seed(measuring->run, measuring->stores->stage.step, STREAM_POINT);
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        seed = random_derive(seed, labels[i]);
    return point->attempt ? random_derive(seed, point->attempt) : seed;
}

static bool hear_halted(void *context, struct remote_job *job, const Api__Event *event,
                        struct error *err) {
    (void)err;
    if (event->kind != API__EVENT__KIND__HALTED)
        return true;
    *(uint64_t *)context = event->inserted;
    if (*event->text)
        warner_warn(&job->rig->fleet->warner, "agent %s: %s: %s", job->rig->name, job->label,
                    event->text);
    return true;
}

static bool halt(const struct measuring *measuring, struct error *err) {
    struct stores *stores = measuring->stores;
    unsigned count = measuring->point->media;
    AUTO_FREE Api__Command *commands = make_commands(count, API__COMMAND__KIND__HALT);
    for (unsigned i = 0; i < count; i++) {
        stores->generators[i]->hear = hear_halted;
        stores->generators[i]->context = &stores->inserted[i];
    }
    return remote_jobs_command(stores->generators, commands, count, err) &&
           remote_jobs_await(stores->generators, count, API__EVENT__KIND__HALTED, err);
}

/* Gives how long the commands took to send. */
static bool arm(const struct measuring *measuring, unsigned attempt, int64_t *sending_ns,
                struct error *err) {
    struct stores *stores = measuring->stores;
    unsigned count = measuring->point->media;
    AUTO_FREE Api__Command *commands = make_commands(count, API__COMMAND__KIND__ARM);
    for (unsigned i = 0; i < count; i++) {
        commands[i].threads = measuring->point->threads;
        commands[i].seed = random_derive(point_seed(measuring, attempt), i);
        commands[i].inserted = stores->inserted[i];
        commands[i].rate = (double)measuring->point->rate / count;
        commands[i].experiment = measuring->schedule->experiment;
    }
    int64_t begun_ns = clock_now_ns();
    if (!remote_jobs_command(stores->generators, commands, count, err))
        return false;
    *sending_ns = clock_now_ns() - begun_ns;
    return remote_jobs_await(stores->generators, count, API__EVENT__KIND__ARMED, err);
}

/* If a generator may have heard of the start only after it, all of them start again. */
static bool start_together(struct measuring *measuring, struct error *err) {
    unsigned count = measuring->point->media;
    for (unsigned attempt = 0;; attempt++) {
        int64_t sending_ns;
        if (!arm(measuring, attempt, &sending_ns, err) || !run_time_clocks(measuring->run, err))
            return false;
        int64_t notice_ns = (LEAST_NOTICE_NS + 2 * sending_ns) * (1 + attempt);
        measuring->start_ns = clock_now_ns() + notice_ns;
        AUTO_FREE Api__Command *commands = make_commands(count, API__COMMAND__KIND__GO);
        for (unsigned i = 0; i < count; i++) {
            commands[i].start_ns = measuring->start_ns;
            commands[i].warmup_ns = measuring->schedule->warmup_ns;
            commands[i].round_ns = measuring->schedule->round_ns;
        }
        if (!remote_jobs_command(measuring->stores->generators, commands, count, err))
            return false;
        if (clock_now_ns() < measuring->start_ns)
            return true;
        if (!halt(measuring, err))
            return false;
    }
}

static bool follow(const struct measuring *measuring, const struct rounds *rounds,
                   struct error *err) {
    struct run *run = measuring->run;
    const struct point_schedule *schedule = measuring->schedule;
    int64_t first_ns = measuring->start_ns + schedule->warmup_ns;
    int64_t patience_ns =
        MOST_ROUNDS_SKIPPED * schedule->round_ns + 2 * run->fleet->timeouts.stall_ns;
    while (!rounds_enough(rounds)) {
        int64_t now_ns = clock_now_ns();
        if (now_ns < first_ns)
            progress_describe(&run->progress, "%s, warm-up", measuring->words);
        else if (measuring->point->purpose == POINT_AGEING)
            progress_describe(&run->progress, "%s, for %.0f s so far", measuring->words,
                              clock_seconds(now_ns - first_ns));
        else
            progress_describe(&run->progress, "%s, round %zu", measuring->words,
                              rounds_count(rounds) + 1);
        int64_t last_ns = rounds_count(rounds) ? rounds_end_ns(rounds) + run->origin_ns : first_ns;
        int64_t wait_ns = last_ns + schedule->round_ns + ROUND_LAG_NS - now_ns;
        wait_ns = wait_ns > 0 ? wait_ns : ROUND_LAG_NS - wait_ns / 2;
        size_t before = rounds_count(rounds);
        if (!fleet_poll_until(run->fleet, now_ns + (wait_ns < LOOK_NS ? wait_ns : LOOK_NS), err))
            return false;
        if (rounds_count(rounds) == before && now_ns - last_ns > patience_ns)
            return error_set(err, "the generators cannot keep in step; make measure.round longer");
    }
    /* The load goes on until a sample has closed the window. */
    return fleet_poll_until(
        run->fleet, rounds_end_ns(rounds) + run->origin_ns + run->campaign->measure.sample_ns, err);
}

static bool record_phases(const struct measuring *measuring, int64_t end_ns, struct error *err) {
    struct run *run = measuring->run;
    const struct point_record *point = measuring->point;
    int64_t start_ns = measuring->start_ns - run->origin_ns;
    int64_t first_ns = start_ns + measuring->schedule->warmup_ns;
    struct phase_record warmup = {"warm-up", point->platform, point->setup, start_ns, first_ns};
    struct phase_record rounds = {point->purpose == POINT_AGEING ? "ageing" : "measure",
                                  point->platform, point->setup, first_ns, end_ns};
    return (first_ns == start_ns || records_add_phase(run->records, &warmup, err)) &&
           records_add_phase(run->records, &rounds, err);
}

char *point_describe(const struct point_record *point) {
    static const char *const purposes[POINT_PURPOSES] = {
        [POINT_SWEEP] = "",
        [POINT_CONFIRM] = ", again",
        [POINT_CPU_PROBE] = ", with extra CPU work in half of the rounds",
        [POINT_RATE] = ", at a set rate",
        [POINT_AGEING] = ", ageing",
        [POINT_MEDIUM_PROBE] = ", with extra I/O in half of the rounds",
        [POINT_DRIVE_CHECK] = ", checking each drive",
        [POINT_RECHECK] = ", as at the start of the sweep"};
    return xasprintf("%u %s x %u thread%s%s", point->media, point->media == 1 ? "medium" : "media",
                     point->threads, point->threads == 1 ? "" : "s", purposes[point->purpose]);
}

bool point_measure(struct stores *stores, const struct point_record *point,
                   const struct point_schedule *schedule, struct error *err) {
    struct run *run = stores->stage.run;
    AUTO_FREE char *words = point_describe(point);
    struct measuring measuring = {stores, run, point, schedule, .words = words};
    progress_describe(&run->progress, "%s", words);
    int64_t id;
    if (!records_begin_point(run->records, point, &id, err) || !start_together(&measuring, err))
        return false;
    struct rounds *rounds =
        rounds_new(run, id, stores->generators, point->media, schedule->judge, schedule->context);
    bool ok = follow(&measuring, rounds, err);
    const char *drift = point->window == WINDOW_BATCHES
                            ? store_state_find_drift(rounds_summaries(rounds), rounds_count(rounds))
                            : NULL;
    int64_t end_ns = rounds_end_ns(rounds);
    rounds_free(rounds);
    return ok && halt(&measuring, err) && record_phases(&measuring, end_ns, err) &&
           records_set_drift(run->records, id, drift, err) &&
           records_finish_point(run->records, id, err);
}
