#include "controller/run/rounds.h"

#include <math.h>
#include <stdlib.h>

#include "common/clock.h"

struct waiting {
    struct arena arena;
    const Api__Round *round;
};

/* One generator's rounds that wait for the others', oldest first. */
struct queue {
    struct remote_job *job;
    struct waiting *items;
    size_t count;
    uint64_t misses, errors; /* of rounds that were dropped */
};

struct rounds {
    struct run *run;
    int64_t point, end_ns;
    struct queue *queues;
    unsigned queue_count;
    rounds_judge *judge;
    void *context;
    struct round_summary *summaries;
    size_t count;
    bool enough;
};

static void pop(struct queue *queue) {
    arena_release(&queue->items[0].arena);
    memmove(queue->items, queue->items + 1, --queue->count * sizeof *queue->items);
}

/* Drops rounds until every queue begins with the same one. False if a queue runs out first. */
static bool align(struct rounds *rounds) {
    uint32_t latest = 0;
    for (unsigned i = 0, agreeing = 0; agreeing < rounds->queue_count;
         i = (i + 1) % rounds->queue_count) {
        struct queue *queue = &rounds->queues[i];
        while (queue->count && queue->items[0].round->index < latest) {
            queue->misses += queue->items[0].round->misses;
            queue->errors += queue->items[0].round->errors;
            pop(queue);
        }
        if (queue->count == 0)
            return false;
        agreeing = queue->items[0].round->index == latest ? agreeing + 1 : 1;
        latest = queue->items[0].round->index;
    }
    return true;
}

static bool record_share(struct rounds *rounds, unsigned medium, struct error *err) {
    struct queue *queue = &rounds->queues[medium];
    const Api__Round *round = queue->items[0].round;
    struct arena *arena = &queue->items[0].arena;
    struct named_value *counters = arena_alloc(arena, round->n_counters, sizeof *counters);
    struct named_histogram *latencies = arena_alloc(arena, round->n_latencies, sizeof *latencies);
    for (size_t i = 0; i < round->n_counters; i++)
        counters[i] = (struct named_value){round->counters[i]->name, round->counters[i]->value};
    for (size_t i = 0; i < round->n_latencies; i++) {
        const Api__Latency *latency = round->latencies[i];
        latencies[i] = (struct named_histogram){latency->operation, latency->histogram.data,
                                                latency->histogram.len};
    }
    struct round_record record = {
        .point = rounds->point,
        .round = (unsigned)rounds->count,
        .medium = medium,
        .start_ns = run_time_ns(rounds->run, queue->job->rig, round->start_ns),
        .end_ns = run_time_ns(rounds->run, queue->job->rig, round->end_ns),
        .operations = round->operations,
        .misses = round->misses + queue->misses,
        .errors = round->errors + queue->errors,
        .counters = counters,
        .counter_count = round->n_counters,
        .latencies = latencies,
        .latency_count = round->n_latencies,
    };
    queue->misses = queue->errors = 0;
    rounds->end_ns = record.end_ns;
    return records_add_round(rounds->run->records, &record, err);
}

static double counter_of(const Api__Round *round, const char *name) {
    for (size_t i = 0; i < round->n_counters; i++)
        if (string_equal(round->counters[i]->name, name))
            return round->counters[i]->value;
    return NAN;
}

static void add_share(struct round_summary *summary, const Api__Round *round, unsigned generators) {
    double seconds = clock_seconds(round->end_ns - round->start_ns);
    summary->wops += (double)round->operations / seconds;
    summary->seconds += seconds / generators;
    summary->operations += (double)round->operations / generators;
    summary->written_bytes += counter_of(round, "user_written_bytes") / generators;
    for (int i = 0; i < STORE_COUNTERS; i++)
        summary->counters[i] += counter_of(round, store_counter_name(i)) / generators;
}

static bool record_round(struct rounds *rounds, struct error *err) {
    struct round_summary summary = {0};
    for (unsigned i = 0; i < rounds->queue_count; i++) {
        add_share(&summary, rounds->queues[i].items[0].round, rounds->queue_count);
        if (!record_share(rounds, i, err))
            return false;
        pop(&rounds->queues[i]);
    }
    *ARRAY_PUSH(rounds->summaries, rounds->count) = summary;
    rounds->enough = rounds->judge(rounds->context, rounds->summaries, rounds->count);
    return true;
}

static bool hear(void *context, struct remote_job *job, const Api__Event *event,
                 struct error *err) {
    struct rounds *rounds = context;
    if (event->kind != API__EVENT__KIND__ROUND || !event->round || rounds_enough(rounds))
        return true;
    struct queue *queue = rounds->queues;
    while (queue->job != job)
        queue++;
    queue->items = xrealloc(queue->items, (queue->count + 1) * sizeof *queue->items);
    struct waiting *item = &queue->items[queue->count++];
    *item = (struct waiting){0};
    item->round = message_copy(&event->round->base, &item->arena);
    return !align(rounds) || record_round(rounds, err);
}

struct rounds *rounds_new(struct run *run, int64_t point, struct remote_job *const *generators,
                          unsigned count, rounds_judge *judge, void *context) {
    struct rounds *rounds = xcalloc(1, sizeof *rounds);
    *rounds = (struct rounds){run,
                              point,
                              .queues = xcalloc(count, sizeof *rounds->queues),
                              .queue_count = count,
                              .judge = judge,
                              .context = context};
    for (unsigned i = 0; i < count; i++) {
        rounds->queues[i].job = generators[i];
        generators[i]->hear = hear;
        generators[i]->context = rounds;
    }
    return rounds;
}

void rounds_free(struct rounds *rounds) {
    for (unsigned i = 0; i < rounds->queue_count; i++) {
        struct queue *queue = &rounds->queues[i];
        queue->job->hear = NULL;
        while (queue->count)
            pop(queue);
        free(queue->items);
    }
    free(rounds->queues);
    free(rounds->summaries);
    free(rounds);
}

const struct round_summary *rounds_summaries(const struct rounds *rounds) {
    return rounds->summaries;
}

bool rounds_enough(const struct rounds *rounds) {
    return rounds->enough;
}

size_t rounds_count(const struct rounds *rounds) {
    return rounds->count;
}

int64_t rounds_end_ns(const struct rounds *rounds) {
    return rounds->end_ns;
}
