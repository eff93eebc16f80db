/* Each rule of the verdict, with its evidence just on either side of each threshold. */
#include "common/buffer.h"
#include "controller/analysis/bottleneck.h"
#include "controller/analysis/evidence.h"
#include "tests/unit/check.h"
#include "tests/unit/controller/stated_outcome.h"

/* `verdict` is the resource and the signs marked as limiting, then "(disturbed)" or "(noted)". */
static void check_verdict(const struct stated *stated, const char *verdict, const char *text,
                          int line) {
    CLEANUP(stated_run_release) struct stated_run run;
    stated_run_make(&run, stated);
    bottleneck_judge(&run.analysis, &run.outcome);
    json_auto_t *evidence = evidence_describe(&run.outcome);
    CLEANUP(buffer_release) struct buffer found = {0};
    buffer_printf(&found, "%s", resource_name(run.outcome.bottleneck));
    for (size_t i = 0; i < json_array_size(evidence); i++) {
        const json_t *sign = json_array_get(evidence, i);
        if (json_is_true(json_object_get(sign, "limiting")))
            buffer_printf(&found, " %s", json_string_value(json_object_get(sign, "name")));
    }
    buffer_printf(&found, "%s%s", run.outcome.disturbed ? " (disturbed)" : "",
                  json_array_size(run.outcome.notes) ? " (noted)" : "");
    _assert_string_equal(buffer_text(&found), verdict, __FILE__, line);
    check_text(run.outcome.bottleneck_text, text, __FILE__, line);
}

#define expect(verdict, text, ...) \
    check_verdict(&(struct stated){__VA_ARGS__}, verdict, text, __LINE__)
/* No earlier rule applies, so the wait on the medium decides. */
#define expect_medium(...) expect("medium medium_wait", "^Waiting on the medium", __VA_ARGS__)
#define expect_full_media(...) expect("medium medium_wait media_load", "", __VA_ARGS__)
#define expect_nothing(...) expect("unknown", "No resource showed", __VA_ARGS__)

#define NETWORK .setup = "network"
#define SHARED .setup = "network", .shared_cpus = true
#define OUTSIDE .setup = "network", .details = "{\"outside_server\": {}}"
#define MEDIA_FULL SIGN(MEDIA_LOAD) = 1
#define STALLED SIGN(ENGINE_WAIT) = 0.8
#define CACHED COUNTER(STORE_BLOCKS_PAGED) = 45000

static void throttling(void **state) {
    (void)state;
    expect_medium(SIGN(THROTTLED) = 0.49);
    expect("cpu throttled", "The stores ran out of CPU time in 51 %", SIGN(THROTTLED) = 0.51);
    expect_medium(NETWORK, SIGN(CLIENT_THROTTLED) = 0.49);
    expect("client client_throttled", "The load generators ran out of CPU time in 51 %", NETWORK,
           SIGN(CLIENT_THROTTLED) = 0.51);
    expect("client client_throttled", "", NETWORK, SIGN(CLIENT_THROTTLED) = 1, SIGN(THROTTLED) = 1);
    /* One limit above both is blamed on the side that used more. */
    expect("cpu throttled", "", SHARED, SIGN(CLIENT_THROTTLED) = 1, SIGN(THROTTLED) = 1);
    expect("client client_throttled", "", SHARED, SIGN(CLIENT_THROTTLED) = 1, SIGN(THROTTLED) = 1,
           SIGN(CLIENT_CORES) = 0.21);
    expect("client client_throttled", "", SHARED, SIGN(CLIENT_THROTTLED) = 1);
    expect("cpu throttled", "", SHARED, SIGN(THROTTLED) = 1, SIGN(CLIENT_CORES) = 0.5);
}

static void full_cpus(void **state) {
    (void)state;
    expect_medium(SIGN(BUSY) = 0.89, SIGN(CORES) = 1.78);
    expect("cpu cpu_busy cores",
           "The platform had no CPU to spare (91 % busy), and the stores took 1.60 cores.$",
           SIGN(BUSY) = 0.91, SIGN(CORES) = 1.6);
    expect("cpu cores", "no CPU to spare, and the stores took 1.82 cores.$", SIGN(BUSY) = NAN,
           SIGN(CORES) = 1.82);
    expect("unknown", "no CPU samples", SIGN(BUSY) = NAN, SIGN(CORES) = 1.78);
    expect("cpu cpu_busy cores", "", .setup = "disaggregated", SIGN(BUSY) = 1, SIGN(CORES) = 0.6,
           SIGN(FABRIC_CORES) = 1.2);

    expect_medium(SIGN(BUSY) = 0.5, SIGN(CORES) = 1, SIGN(CPU_WAIT) = 0.49);
    expect("cpu cpu_busy cores cpu_wait", "spent 51 % of their time waiting for a CPU.$",
           SIGN(BUSY) = 0.5, SIGN(CORES) = 1, SIGN(CPU_WAIT) = 0.51);
    expect_full_media(SIGN(BUSY) = 0.5, SIGN(CORES) = 1, SIGN(CPU_WAIT) = 0.9, MEDIA_FULL);
    expect("cpu cpu_busy cores", "cores.$", SIGN(BUSY) = 1, SIGN(CORES) = 2, SIGN(CPU_WAIT) = 0.24);
    expect("cpu cpu_busy cores cpu_wait", "spent 26 %", SIGN(BUSY) = 1, SIGN(CORES) = 2,
           SIGN(CPU_WAIT) = 0.26);
}

static void full_clients(void **state) {
    (void)state;
    expect("client client_cpu_busy client_cores client_cpu_wait",
           "The client had no CPU to spare (95 % busy), and the load generators took 1.60 cores. "
           "Operations spent 30 %",
           NETWORK, SIGN(CLIENT_BUSY) = 0.95, SIGN(CLIENT_CORES) = 1.6,
           SIGN(CLIENT_CPU_WAIT) = 0.3);
    expect("cpu cpu_busy cores", "", NETWORK, SIGN(BUSY) = 1, SIGN(CORES) = 2);
    /* The generators' cores are divided among the clients that had a medium to drive. */
    static const char two[] = "{\"clients\": [\"client\", \"other\"]}";
    expect_medium(NETWORK, .details = two, .media = 2, SIGN(CLIENT_CORES) = 2);
    expect("client client_cpu_busy client_cores", "", NETWORK, .details = two,
           SIGN(CLIENT_CORES) = 2);

    /* On shared CPUs, both sides' use and waits add up. */
    expect("cpu cpu_busy cores", "They share those CPUs with the load generators, which took less",
           SHARED, SIGN(BUSY) = 1, SIGN(CORES) = 0.9, SIGN(CLIENT_CORES) = 0.8);
    expect("client client_cpu_busy client_cores", "They share those CPUs with the stores", SHARED,
           SIGN(BUSY) = 1, SIGN(CORES) = 0.8, SIGN(CLIENT_CORES) = 0.9);
    expect("cpu cpu_busy cores cpu_wait", "spent 60 %", SHARED, SIGN(CORES) = 0.3,
           SIGN(CPU_WAIT) = 0.3, SIGN(CLIENT_CPU_WAIT) = 0.3);
    expect("cpu cpu_busy cores cpu_wait", "spent 100 %", SHARED, SIGN(CORES) = 0.3,
           SIGN(CPU_WAIT) = 0.7, SIGN(CLIENT_CPU_WAIT) = 0.7);

    /* An outside server's cores are on a machine of unknown size. */
    expect_medium(OUTSIDE, SIGN(CORES) = 8);
    expect_medium(OUTSIDE, .shared_cpus = true, SIGN(CORES) = 8);
}

static void other_programs(void **state) {
    (void)state;
    expect("cpu cpu_busy cores", "", SIGN(BUSY) = 1, SIGN(CORES) = 1.52);
    expect("unknown (disturbed)",
           "The CPUs of host were 100 % busy, but this run's processes took only 74 % of them",
           SIGN(BUSY) = 1, SIGN(CORES) = 1.48);
    expect("unknown", "were 91 % busy, but it is not known with what", SIGN(BUSY) = 0.91,
           SIGN(CORES) = NAN);
    expect("cpu cpu_busy cpu_wait", "(89 % busy). Operations", SIGN(BUSY) = 0.89, SIGN(CORES) = NAN,
           SIGN(CPU_WAIT) = 0.6);
    /* A run that took most of the CPU time, and queued for more, is still CPU-bound. */
    expect("cpu cpu_busy cores cpu_wait (noted)", "", SIGN(BUSY) = 1, SIGN(CORES) = 1.02,
           SIGN(CPU_WAIT) = 0.26);
    expect("unknown (disturbed)", "", SIGN(BUSY) = 1, SIGN(CORES) = 0.98, SIGN(CPU_WAIT) = 0.26);
    expect("unknown (disturbed)", "", SIGN(BUSY) = 1, SIGN(CORES) = 1.02, SIGN(CPU_WAIT) = 0.24);
    /* A run that wants little CPU, or that fills its media, was not held back. */
    expect("medium medium_wait (noted)", "", SIGN(BUSY) = 1, SIGN(CORES) = 0.48,
           SIGN(CPU_WAIT) = 0.24);
    expect("unknown (disturbed)", "", SIGN(BUSY) = 1, SIGN(CORES) = 0.52, SIGN(CPU_WAIT) = 0.24);
    expect("unknown (disturbed)", "", SIGN(BUSY) = 1, SIGN(CORES) = 0.48, SIGN(CPU_WAIT) = 0.26);
    expect("medium medium_wait media_load (noted)", "", SIGN(BUSY) = 1, SIGN(CORES) = 0.7,
           MEDIA_FULL);
}

#define ONE_OF_64 .cpus = 64, SIGN(BUSY) = 0.018, SIGN(CORES) = 1

static void one_core_of_many(void **state) {
    (void)state;
    expect("cpu cpu_busy cores cpu_wait", "(2 % busy)", ONE_OF_64, SIGN(BUSIEST_CORE) = 0.91,
           SIGN(CPU_WAIT) = 0.26);
    expect_medium(ONE_OF_64, SIGN(BUSIEST_CORE) = 0.89, SIGN(CPU_WAIT) = 0.26);
    expect_medium(ONE_OF_64, SIGN(BUSIEST_CORE) = 0.91, SIGN(CPU_WAIT) = 0.24);

    expect("cpu interrupts", "76 % of its time in interrupts", ONE_OF_64, SIGN(INTERRUPTS) = 0.76);
    expect_medium(ONE_OF_64, SIGN(INTERRUPTS) = 0.74);
    expect_full_media(ONE_OF_64, SIGN(INTERRUPTS) = 0.9, MEDIA_FULL);

    expect("cpu busiest_thread", "One thread of the store took 0.91 cores", ONE_OF_64,
           SIGN(BUSIEST_THREAD) = 0.91, SIGN(MEDIUM_WAIT) = 0.49);
    expect_nothing(ONE_OF_64, SIGN(BUSIEST_THREAD) = 0.89, SIGN(MEDIUM_WAIT) = 0.49);
    expect_medium(ONE_OF_64, SIGN(BUSIEST_THREAD) = 1, SIGN(MEDIUM_WAIT) = 0.51);
    expect_nothing(ONE_OF_64, SIGN(BUSIEST_THREAD) = 1, SIGN(MEDIUM_WAIT) = NAN);
    expect("medium media_load", "", ONE_OF_64, SIGN(BUSIEST_THREAD) = 1, SIGN(MEDIUM_WAIT) = 0.4,
           MEDIA_FULL);

    expect("medium queued_at_medium", "", ONE_OF_64, SIGN(BUSIEST_THREAD) = 1,
           SIGN(MEDIUM_WAIT) = 0.4, SIGN(QUEUED_AT_MEDIUM) = 0.9);

    expect("cpu loop_use", "91 % of what their event loops", NETWORK, SIGN(LOOP_USE) = 0.91);
    expect_medium(NETWORK, SIGN(LOOP_USE) = 0.89);
    expect_medium(SIGN(LOOP_USE) = 1);
}

#define CPU_FULL .cpu_finding = FINDING_FULL, SIGN(CPU_EXPERIMENT) = 0.7
#define CPU_SPARE .cpu_finding = FINDING_SPARE, SIGN(CPU_EXPERIMENT) = 1
#define MEDIUM_FULL .medium_finding = FINDING_FULL, SIGN(MEDIUM_EXPERIMENT) = 0.7
#define MEDIUM_SPARE .medium_finding = FINDING_SPARE, SIGN(MEDIUM_EXPERIMENT) = 1

static void the_experiment_with_cpu(void **state) {
    (void)state;
    expect("cpu cpu_experiment",
           "WOPS fell by 30 % when a third of the store's CPU time was taken away.$", CPU_FULL,
           SIGN(EXPERIMENT_THROTTLED) = ZERO);
    expect("unknown", "still rising", CPU_FULL, .threads_rising = true);
    expect("medium cpu_experiment medium_wait", "no more. WOPS held when a third", CPU_SPARE);
    /* In format 1, 1.5 cores were left here, and the store must have run short of them. */
    expect("unknown (disturbed)", "though plenty was left", CPU_FULL, .old_probe_cores = 0.74,
           SIGN(EXPERIMENT_THROTTLED) = 0.09);
    expect("cpu cpu_experiment", "", CPU_FULL, .old_probe_cores = 0.76,
           SIGN(EXPERIMENT_THROTTLED) = 0.09);
    expect("cpu cpu_experiment", "", CPU_FULL, .old_probe_cores = 0.74,
           SIGN(EXPERIMENT_THROTTLED) = 0.11);
}

static void missing_cpu_samples(void **state) {
    (void)state;
    expect("unknown", "no CPU samples", SIGN(BUSY) = NAN);
    expect("unknown", "no CPU samples", NETWORK, SIGN(CLIENT_BUSY) = NAN);
    expect("unknown", "no CPU samples", SIGN(BUSY) = NAN, .experiments_run = true);
    expect("medium cpu_experiment medium_wait", "", SIGN(BUSY) = NAN, CPU_SPARE);
    expect_full_media(SIGN(BUSY) = NAN, MEDIA_FULL);
    expect("unknown", "Imported measurements", .imported = true, SIGN(THROTTLED) = 1);
}

static void memory(void **state) {
    (void)state;
    expect("memory memory_pressure", "for memory 26 %", SIGN(MEMORY_PRESSURE) = 0.26);
    expect_medium(SIGN(MEMORY_PRESSURE) = 0.24);
    expect("memory major_faults", "0.11 major page faults", SIGN(MAJOR_FAULTS) = 110);
    expect_medium(SIGN(MAJOR_FAULTS) = 90);
    expect_full_media(SIGN(MEMORY_PRESSURE) = 0.9, SIGN(MAJOR_FAULTS) = 900, MEDIA_FULL);
}

static void network(void **state) {
    (void)state;
    expect("network link_use", "at 86 % of its speed", NETWORK, SIGN(LINK_USE) = 0.86,
           SIGN(LINK_QUEUED) = 0.84);
    expect("network link_queued", "a link 86 % of the time", NETWORK, SIGN(LINK_USE) = 0.84,
           SIGN(LINK_QUEUED) = 0.86);
    expect("network link_use link_queued", "", NETWORK, SIGN(LINK_USE) = 1, SIGN(LINK_QUEUED) = 1);
    expect_medium(NETWORK, SIGN(LINK_USE) = 0.84, SIGN(LINK_QUEUED) = 0.84);

    expect("network queued_outside", "51 % of the latency that they added", NETWORK,
           SIGN(QUEUED_OUTSIDE) = 0.51, SIGN(MEDIUM_WAIT) = 0.49, SIGN(OUTSIDE_STORE) = 0.49);
    expect("network outside_store queued_outside", "", NETWORK, SIGN(QUEUED_OUTSIDE) = 0.9,
           SIGN(MEDIUM_WAIT) = 0.1, SIGN(OUTSIDE_STORE) = 0.51, MEDIA_FULL);
    expect_nothing(NETWORK, SIGN(QUEUED_OUTSIDE) = 0.49, SIGN(MEDIUM_WAIT) = 0.49);
    expect_medium(NETWORK, SIGN(QUEUED_OUTSIDE) = 0.9, SIGN(MEDIUM_WAIT) = 0.51);

    expect("network outside_store", "51 % of their time between", NETWORK,
           SIGN(OUTSIDE_STORE) = 0.51, SIGN(MEDIUM_WAIT) = 0.4);
    expect_nothing(NETWORK, SIGN(OUTSIDE_STORE) = 0.49, SIGN(MEDIUM_WAIT) = 0.4);
    expect("medium media_load", "", NETWORK, SIGN(OUTSIDE_STORE) = 0.6, SIGN(MEDIUM_WAIT) = 0.4,
           MEDIA_FULL);
    expect("medium queued_at_medium", "", NETWORK, SIGN(OUTSIDE_STORE) = 0.6,
           SIGN(MEDIUM_WAIT) = 0.4, SIGN(QUEUED_AT_MEDIUM) = 0.9);
}

static void a_slow_fabric(void **state) {
    (void)state;
    expect("unknown", "each did only 74 %", .setup = "disaggregated", SIGN(MEDIA_LOAD) = 0.74,
           SIGN(MEDIUM_WAIT) = 0.51);
    expect_medium(.setup = "disaggregated", SIGN(MEDIA_LOAD) = 0.76);
    expect_nothing(.setup = "disaggregated", SIGN(MEDIA_LOAD) = 0.5, SIGN(MEDIUM_WAIT) = 0.49);
    expect_medium(NETWORK, SIGN(MEDIA_LOAD) = 0.5);
}

static void the_experiment_with_the_medium(void **state) {
    (void)state;
    expect("engine medium_experiment", "it had room to spare.$", MEDIUM_SPARE,
           SIGN(DEVICE_BUSY) = 1);
    expect("engine medium_experiment engine_wait", "its own writes back. Look for a rate limiter",
           MEDIUM_SPARE, STALLED);
    expect("medium medium_experiment", "^The medium had no room for extra I/O", MEDIUM_FULL,
           SIGN(MEDIUM_WAIT) = 0.4, SIGN(BUSIEST_THREAD) = 1);
    /* One thread count may simply be too few. */
    expect("unknown", "room to spare", MEDIUM_SPARE, .thread_counts = 1);
    expect("medium medium_wait medium_experiment", "which changed WOPS by -30 %.$", MEDIUM_FULL,
           STALLED);
    expect("medium cpu_experiment medium_wait medium_experiment", "by -30 %. WOPS held",
           MEDIUM_FULL, CPU_SPARE);
    expect("medium medium_wait", "no more.$", .experiments_run = true, SIGN(CPU_EXPERIMENT) = 0.7,
           SIGN(MEDIUM_EXPERIMENT) = 0.7);
}

#define expect_unexplained(...) expect("unknown", "nothing shows whether", __VA_ARGS__)

static void write_stalls(void **state) {
    (void)state;
    expect("unknown", "Write stalls took 46 %", SIGN(ENGINE_WAIT) = 0.46);
    expect_medium(SIGN(ENGINE_WAIT) = 0.44);
    expect_unexplained(SIGN(ENGINE_WAIT) = 0.4, SIGN(MEDIUM_WAIT) = 0.51);
    expect_nothing(SIGN(ENGINE_WAIT) = 0.4, SIGN(MEDIUM_WAIT) = 0.49);
    expect_unexplained(SIGN(ENGINE_WAIT) = 0.4, SIGN(MEDIUM_WAIT) = 0.49,
                       SIGN(QUEUED_AT_MEDIUM) = 0.9);
    expect_full_media(STALLED, MEDIA_FULL);

    expect("engine engine_wait", "80 % of the operations' time, while one of its threads took",
           STALLED, SIGN(BUSIEST_THREAD) = 0.91);
    expect_unexplained(STALLED, SIGN(BUSIEST_THREAD) = 0.89);

    expect("engine engine_wait", "mostly idle", STALLED, SIGN(DEVICE_BUSY) = 0.24,
           SIGN(STORE_IO_PRESSURE) = 0.24, SIGN(IO_PRESSURE) = 0.9);
    expect("engine engine_wait", "mostly idle", STALLED, SIGN(DEVICE_BUSY) = 0.24,
           SIGN(IO_PRESSURE) = 0.24);
    expect_unexplained(STALLED, SIGN(DEVICE_BUSY) = 0.26, SIGN(STORE_IO_PRESSURE) = 0.24);
    expect_unexplained(STALLED, SIGN(DEVICE_BUSY) = 0.24, SIGN(STORE_IO_PRESSURE) = 0.26);
    expect_unexplained(STALLED, SIGN(DEVICE_BUSY) = 0.1);
    expect_unexplained(STALLED, SIGN(DEVICE_BUSY) = NAN, SIGN(STORE_IO_PRESSURE) = 0.1);

    expect("engine engine_wait", "did less than it can", STALLED, SIGN(MEDIA_LOAD) = 0.89);
    expect_unexplained(STALLED, SIGN(MEDIA_LOAD) = 0.5, .cached = true);
    expect_unexplained(STALLED, SIGN(MEDIA_LOAD) = 1.2);
    expect("engine engine_wait", "the unit's medium had room", STALLED, SIGN(MEDIA_LOAD) = 0.91,
           .unit = UNIT_ENGINE);
    expect_unexplained(STALLED, SIGN(MEDIA_LOAD) = 0.89, .unit = UNIT_ENGINE);
    expect_unexplained(STALLED, .unit = UNIT_MISSING);
}

#define expect_cache(...) expect("unknown", "caches may have served", __VA_ARGS__)

static void reads_that_caches_served(void **state) {
    (void)state;
    expect_cache(COUNTER(STORE_BLOCKS_PAGED) = 25500, SIGN(DEVICE_BUSY) = 0.24,
                 SIGN(STORE_IO_PRESSURE) = 0.24, SIGN(MEDIUM_WAIT) = 0.51);
    expect_medium(COUNTER(STORE_BLOCKS_PAGED) = 24500, SIGN(DEVICE_BUSY) = 0.1);
    expect_medium(CACHED, SIGN(DEVICE_BUSY) = 0.26);
    expect_medium(CACHED, SIGN(DEVICE_BUSY) = 0.1, SIGN(STORE_IO_PRESSURE) = 0.26);
    /* The machine's pressure may come from another drive. */
    expect_cache(CACHED, SIGN(DEVICE_BUSY) = 0.1, SIGN(IO_PRESSURE) = 0.9);
    expect_cache(COUNTER(STORE_BLOCKS_ASKED) = NAN, SIGN(DEVICE_BUSY) = NAN);
    expect_medium(COUNTER(STORE_BLOCKS_ASKED) = ZERO, SIGN(DEVICE_BUSY) = 0.1);
    expect_nothing(CACHED, SIGN(DEVICE_BUSY) = 0.1, SIGN(MEDIUM_WAIT) = 0.49);
    expect_full_media(CACHED, SIGN(DEVICE_BUSY) = 0.1, MEDIA_FULL);
}

#define GROWTH SIGN(WOPS_GROWTH) = 1, SIGN(WAIT_GROWTH) = 2

static void media_and_slots(void **state) {
    (void)state;
    expect("medium medium_wait wops_growth wait_growth",
           "Waiting on the medium took 51 % of the operations' time, and more threads gave no "
           "more.$",
           SIGN(MEDIUM_WAIT) = 0.51, GROWTH);
    expect_nothing(SIGN(MEDIUM_WAIT) = 0.49, SIGN(QUEUED_AT_MEDIUM) = 0.49, SIGN(DEVICE_BUSY) = 1);
    expect_nothing(SIGN(MEDIUM_WAIT) = NAN);
    expect_nothing(.filesystem = "tmpfs");
    expect("medium queued_at_medium", "took 51 % of the latency that more threads added.$",
           SIGN(MEDIUM_WAIT) = 0.4, SIGN(QUEUED_AT_MEDIUM) = 0.51);
    expect("medium medium_wait queued_at_medium", "", SIGN(QUEUED_AT_MEDIUM) = 0.9);
    expect("medium medium_wait", "the operations' time.$", .thread_counts = 1, GROWTH);
    expect("unknown", "still rising with threads", .threads_rising = true, GROWTH);
    expect_full_media(.threads_rising = true, GROWTH, MEDIA_FULL);

    expect("medium media_load", "Each medium did 91 % of what the unit's did at its limit.$",
           SIGN(MEDIUM_WAIT) = 0.4, SIGN(MEDIA_LOAD) = 0.91);
    expect("medium media_load", "", SIGN(MEDIUM_WAIT) = 0.4, SIGN(MEDIA_LOAD) = 1.14);
    expect_nothing(SIGN(MEDIUM_WAIT) = 0.4, SIGN(MEDIA_LOAD) = 0.89);
    expect_nothing(SIGN(MEDIUM_WAIT) = 0.4, SIGN(MEDIA_LOAD) = 1.16);
    expect_nothing(SIGN(MEDIUM_WAIT) = 0.4, MEDIA_FULL, .unit = UNIT_ENGINE);

    expect("slots medium_wait slots_used media_growth", "still rising when the slots ran out",
           .media = 2, .media_rising = true, SIGN(SLOTS_USED) = 1, SIGN(MEDIA_GROWTH) = 1);
    expect_medium(.media = 2, .media_rising = true, SIGN(SLOTS_USED) = 0.9);
    expect_medium(.media = 2, SIGN(SLOTS_USED) = 1);
    expect_medium(.media = 1, .media_rising = true, SIGN(SLOTS_USED) = 1);
}

/* Each line satisfies two neighbouring rules, and the earlier must win. */
static void the_order_of_the_rules(void **state) {
    (void)state;
    expect("cpu throttled", "", SIGN(THROTTLED) = 1, SIGN(BUSY) = 1, SIGN(CORES) = 0.7);
    expect("unknown (disturbed)", "", NETWORK, SIGN(BUSY) = 1, SIGN(CORES) = 0.9,
           SIGN(LOOP_USE) = 0.9);
    expect("cpu loop_use", "", NETWORK, SIGN(LOOP_USE) = 1, SIGN(INTERRUPTS) = 1);
    expect("cpu interrupts", "", SIGN(INTERRUPTS) = 1, CPU_FULL);
    expect("cpu cpu_experiment", "", CPU_FULL, SIGN(MEMORY_PRESSURE) = 1);
    expect("memory memory_pressure", "", NETWORK, SIGN(MEMORY_PRESSURE) = 1, SIGN(LINK_USE) = 1);
    expect("network link_use", "", NETWORK, SIGN(LINK_USE) = 1, .threads_rising = true);
    expect("unknown", "still rising", .threads_rising = true, SIGN(BUSY) = NAN);
    expect("unknown", "no CPU samples", SIGN(BUSY) = NAN, SIGN(BUSIEST_THREAD) = 1,
           SIGN(MEDIUM_WAIT) = 0.1);
    expect("cpu busiest_thread", "", NETWORK, SIGN(BUSIEST_THREAD) = 1, SIGN(MEDIUM_WAIT) = 0.1,
           SIGN(OUTSIDE_STORE) = 0.8);
    expect("network outside_store", "", NETWORK, SIGN(OUTSIDE_STORE) = 0.8, MEDIUM_SPARE);
    expect("engine medium_experiment", "", .setup = "disaggregated", SIGN(MEDIA_LOAD) = 0.5,
           MEDIUM_SPARE);
    expect("unknown", "The fabric", .setup = "disaggregated", SIGN(MEDIA_LOAD) = 0.5, STALLED);
    expect("engine engine_wait", "", STALLED, CACHED, SIGN(DEVICE_BUSY) = 0.1,
           SIGN(STORE_IO_PRESSURE) = 0.1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(throttling),
        cmocka_unit_test(full_cpus),
        cmocka_unit_test(full_clients),
        cmocka_unit_test(other_programs),
        cmocka_unit_test(one_core_of_many),
        cmocka_unit_test(the_experiment_with_cpu),
        cmocka_unit_test(missing_cpu_samples),
        cmocka_unit_test(memory),
        cmocka_unit_test(network),
        cmocka_unit_test(a_slow_fabric),
        cmocka_unit_test(the_experiment_with_the_medium),
        cmocka_unit_test(write_stalls),
        cmocka_unit_test(reads_that_caches_served),
        cmocka_unit_test(media_and_slots),
        cmocka_unit_test(the_order_of_the_rules),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
