#include "agent/jobs/round.h"

#include "common/clock.h"
#include "common/run_queue.h"

#define GENERATOR_COUNTERS 5

void round_add(struct round *round, const struct driver_tally *tally) {
    struct driver_tally *sum = &round->sum;
    sum->at_ns = tally->at_ns;
    sum->operations += tally->operations;
    sum->absent += tally->absent;
    sum->misses += tally->misses;
    sum->errors += tally->errors;
    sum->read_bytes += tally->read_bytes;
    sum->written_bytes += tally->written_bytes;
    for (int kind = 0; kind < OPERATION_KINDS; kind++) {
        histogram_merge(&sum->latency[kind], &tally->latency[kind]);
        histogram_merge(&sum->intended[kind], &tally->intended[kind]);
    }
}

double round_store_counter(const Api__Round *message, enum store_counter counter) {
    return message->counters[counter]->value;
}

void round_add_counter(Api__Round *message, const char *name, double value, struct arena *arena) {
    Api__Counter *counter = message_new(&api__counter__descriptor, arena);
    counter->name = message_text(name);
    counter->value = value;
    message->counters[message->n_counters++] = counter;
}

static void add_latency(Api__Round *message, const char *name, const struct histogram *histogram,
                        struct arena *arena) {
    if (histogram->count == 0)
        return;
    struct buffer encoded = {0};
    histogram_encode(histogram, &encoded);
    Api__Latency *latency = message_new(&api__latency__descriptor, arena);
    latency->operation = message_text(name);
    latency->histogram = (ProtobufCBinaryData){encoded.length, arena_own(arena, encoded.data)};
    message->latencies[message->n_latencies++] = latency;
}

static void add_latencies(Api__Round *message, const struct driver_tally *sum,
                          struct arena *arena) {
    message->latencies = arena_alloc(arena, 2 * OPERATION_KINDS, sizeof *message->latencies);
    for (int kind = 0; kind < OPERATION_KINDS; kind++) {
        const char *name = operation_name(kind);
        add_latency(message, name, &sum->latency[kind], arena);
        add_latency(message, arena_printf(arena, OPERATION_INTENDED "%s", name),
                    &sum->intended[kind], arena);
    }
}

Api__Round *round_turn(struct round *round, struct store *store, struct arena *arena,
                       struct error *err) {
    int64_t cpu_ns = clock_read_ns(CLOCK_PROCESS_CPUTIME_ID);
    double cpu_wait_s = run_queue_wait_s();
    double counters[STORE_COUNTERS];
    if (!store_read_counters(store, counters, err))
        return NULL;
    const struct driver_tally *sum = &round->sum;
    Api__Round *message = message_new(&api__round__descriptor, arena);
    message->start_ns = round->start_ns;
    message->end_ns = sum->at_ns;
    message->operations = sum->operations;
    message->misses = sum->misses;
    message->errors = sum->errors;
    message->counters =
        arena_alloc(arena, STORE_COUNTERS + GENERATOR_COUNTERS + ROUND_SPARE_COUNTERS,
                    sizeof *message->counters);
    for (int i = 0; i < STORE_COUNTERS; i++)
        round_add_counter(message, store_counter_name(i),
                          counters[i] - (i < STORE_FIRST_LEVEL ? round->counters[i] : 0), arena);
    round_add_counter(message, "absent_records", (double)sum->absent, arena);
    round_add_counter(message, "user_read_bytes", (double)sum->read_bytes, arena);
    round_add_counter(message, "user_written_bytes", (double)sum->written_bytes, arena);
    round_add_counter(message, "generator_cpu_s", clock_seconds(cpu_ns - round->cpu_ns), arena);
    round_add_counter(message, "generator_cpu_wait_s", cpu_wait_s - round->cpu_wait_s, arena);
    add_latencies(message, sum, arena);

    round->start_ns = sum->at_ns;
    round->cpu_ns = cpu_ns;
    round->cpu_wait_s = cpu_wait_s;
    memcpy(round->counters, counters, sizeof counters);
    memset(&round->sum, 0, sizeof round->sum);
    return message;
}
