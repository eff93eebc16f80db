/* The four functions against plain references, with and without vector code, and their timing. */
#include "tests/unit/check.h"

#include <jansson.h>
#include <sched.h>
#include <stdlib.h>
#include <zlib.h>

#include "common/file.h"
#include "common/memory.h"
#include "common/random.h"
#include "offload/csd/pressure.h"
#include "offload/csd/trial.h"
#include "offload/functions/call.h"

#define WHOLE ((size_t)1 << 30)

struct way {
    unsigned threads;
    size_t chunk_bytes;
    const char *simd;
};

static const struct way ways[] = {{1, WHOLE, "on"}, {3, 40000, "on"}, {2, 300000, "off"}};

struct answer {
    char result[1024];
    uint32_t checksum;
    unsigned loads;
};

static void put_input(const char *folder, unsigned input, const void *bytes, size_t size) {
    AUTO_FREE char *path = shard_input_path(folder, input);
    struct error err;
    assert_ok(file_replace(path, bytes, size, 0600, &err), err);
}

static struct buffer get_input(const char *folder, unsigned input) {
    AUTO_FREE char *path = shard_input_path(folder, input);
    struct buffer bytes = {0};
    struct error err;
    assert_ok(file_read(path, WHOLE, &bytes, &err), err);
    return bytes;
}

/* The result, or else the error's message. */
static struct answer run(const char *folder, const char *name, const char *setting,
                         const struct way *way) {
    struct mbwu_value values[MBWU_MAX_PARAMETERS];
    struct shard_config config = {builtin_find(name), values, way->threads, way->chunk_bytes,
                                  .cpus = 0};
    struct error err;
    struct trial_times times;
    struct answer answer = {0};
    setenv("MBWU_SIMD", way->simd, 1);
    assert_ok(call_read_values(config.function, (const char *[]){setting, NULL}, values, &err),
              err);
    struct trial *trial = trial_open(&config, &folder, 1, &err);
    assert_ok(trial, err);
    bool good = trial_run(trial, true, &times, &err);
    string_copy(answer.result, sizeof answer.result, good ? trial_result(trial, 0) : err.message);
    answer.checksum = trial_checksum(trial, 0);
    answer.loads = times.loads;
    trial_close(trial);
    return answer;
}

static void generate(const char *folder, const char *name, uint64_t size_bytes) {
    struct mbwu_value values[MBWU_MAX_PARAMETERS];
    struct error err;
    assert_ok(call_read_values(builtin_find(name), NULL, values, &err), err);
    assert_ok(trial_generate(builtin_find(name), &(struct mbwu_data){size_bytes, 7, values}, folder,
                             &err),
              err);
}

static void expect(const char *folder, const char *name, const char *setting, const char *key,
                   size_t number, const void *output) {
    AUTO_FREE char *result = xasprintf("{\"%s\": %zu}", key, number);
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        struct answer answer = run(folder, name, setting, &ways[i]);
        assert_string_equal(answer.result, result);
        assert_int_equal(answer.checksum, crc32_z(0, output, 4 * number));
    }
}

static const size_t lengths[] = {0, 1, 7, 31, 32, 33, 1025, 150001};

static void count_agrees_with_a_loop(void **state) {
    struct random random = {1};
    for (size_t n = 0; n < COUNT_OF(lengths); n++) {
        AUTO_FREE int32_t *array = xcalloc(lengths[n] + 1, sizeof *array);
        size_t count = 0;
        for (size_t i = 0; i < lengths[n]; i++) {
            array[i] = (int32_t)random_below(&random, 5) - 3;
            count += array[i] == -2;
        }
        put_input(*state, 0, array, 4 * lengths[n]);
        expect(*state, "count", "value=-2", "count", count, NULL);
    }
}

static void vector_add_agrees_with_a_loop_and_wraps(void **state) {
    struct random random = {2};
    for (size_t n = 0; n < COUNT_OF(lengths); n++) {
        size_t length = lengths[n];
        AUTO_FREE uint32_t *a = xcalloc(2 * length + 1, sizeof *a);
        for (size_t i = 0; i < 2 * length; i++)
            a[i] = (uint32_t)random_next(&random);
        put_input(*state, 0, a, 4 * length);
        put_input(*state, 1, a + length, 4 * length);
        for (size_t i = 0; i < length; i++)
            a[i] += a[length + i];
        expect(*state, "vector-add", NULL, "elements", length, a);
    }
    put_input(*state, 1, "1234", 4);
    assert_contains(run(*state, "vector-add", NULL, ways).result, "differ in size");
}

static int by_key(const void *left, const void *right) {
    int32_t a = *(const int32_t *)left, b = *(const int32_t *)right;
    return (a > b) - (a < b);
}

/* Two sorted arrays, one after the other. A narrow spread gives long runs of one key. */
static int32_t *make_sorted(struct random *random, const size_t length[2]) {
    int32_t *keys = xcalloc(length[0] + length[1] + 1, sizeof *keys), *next = keys;
    uint64_t spread = UINT64_C(1) << (2 * random_below(random, 17));
    for (size_t side = 0; side < 2; next += length[side++]) {
        const uint64_t starts[] = {INT32_MIN, -3, INT32_MAX - spread + 1};
        uint64_t start = starts[random_below(random, 3)];
        for (size_t i = 0; i < length[side]; i++)
            next[i] = (int32_t)(start + random_below(random, spread));
        qsort(next, length[side], sizeof *keys, by_key);
    }
    return keys;
}

static size_t sort_unique(int32_t *keys, size_t count) {
    size_t kept = 0;
    qsort(keys, count, sizeof *keys, by_key);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || keys[i] != keys[kept - 1])
            keys[kept++] = keys[i];
    return kept;
}

static void array_merge_agrees_with_sorting_on_every_small_page(void **state) {
    (void)state;
    const struct mbwu_function *function = builtin_find("array-merge");
    CLEANUP(call_output_release) struct mbwu_output output = call_output();
    struct random random = {3};
    struct mbwu_fault fault;
    for (int simd = 0; simd < 2; simd++) {
        setenv("MBWU_SIMD", simd ? "on" : "off", 1);
        void *merger = function->init(&(struct mbwu_setup){0}, &(struct mbwu_layout){0}, &fault);
        for (size_t round = 0; round < 4800; round++) {
            size_t length[] = {round % 40, round / 40 % 40};
            AUTO_FREE int32_t *keys = make_sorted(&random, length);
            struct mbwu_page page = {
                .spans = {{.data = (uint8_t *)keys, .size = 4 * length[0]},
                          {.data = (uint8_t *)(keys + length[0]), .size = 4 * length[1]}}};
            output.size = 0;
            assert_true(function->process(merger, &page, &output, &fault));
            assert_int_equal(output.size, 4 * sort_unique(keys, length[0] + length[1]));
            assert_memory_equal(output.data, keys, output.size);
        }
        function->release(merger);
    }
}

static void array_merge_drops_duplicates_across_pages_and_chunks(void **state) {
    struct random random = {4};
    for (size_t round = 0; round < 12; round++) {
        size_t length[] = {round % 4 ? random_below(&random, 70000) : round / 4,
                           random_below(&random, 70000)};
        AUTO_FREE int32_t *keys = make_sorted(&random, length);
        put_input(*state, 0, keys, 4 * length[0]);
        put_input(*state, 1, keys + length[0], 4 * length[1]);
        expect(*state, "array-merge", NULL, "elements", sort_unique(keys, length[0] + length[1]),
               keys);
    }
}

static void array_merge_refuses_disorder_anywhere(void **state) {
    static int32_t keys[40000];
    static const size_t places[] = {1, 8, 32767, 32768, 39999};
    put_input(*state, 0, "", 0);
    for (size_t p = 0; p < COUNT_OF(places); p++) {
        for (size_t i = 0; i < COUNT_OF(keys); i++)
            keys[i] = i == places[p] ? -5 : (int32_t)i;
        put_input(*state, 1, keys, sizeof keys);
        AUTO_FREE char *message = xasprintf("not sorted: -5 follows %zu", places[p] - 1);
        for (size_t i = 0; i < COUNT_OF(ways); i++)
            assert_contains(run(*state, "array-merge", NULL, &ways[i]).result, message);
    }
}

static void pagerank_agrees_with_power_iteration_in_doubles(void **state) {
    enum { PAGES = 150 };
    generate(*state, "pagerank", 4 * PAGES * PAGES);
    CLEANUP(buffer_release) struct buffer matrix = get_input(*state, 0);
    double ranks[PAGES], next[PAGES], total = 0, highest = 0;
    for (size_t i = 0; i < PAGES; i++)
        ranks[i] = 1.0 / PAGES;
    for (int iteration = 0; iteration < 100; iteration++) {
        for (size_t i = 0; i < PAGES; i++) {
            next[i] = 0.15 / PAGES;
            for (size_t j = 0; j < PAGES; j++)
                next[i] += 0.85 * ((const float *)matrix.data)[i * PAGES + j] * ranks[j];
        }
        memcpy(ranks, next, sizeof ranks);
    }
    for (size_t i = 0; i < PAGES; i++) {
        total += ranks[i];
        highest = fmax(highest, ranks[i]);
    }
    assert_near(total, 1, 1e-9);
    struct answer answer = run(*state, "pagerank", NULL, ways);
    json_auto_t *result = json_loads(answer.result, 0, NULL);
    const json_t *top = json_object_get(result, "top");
    assert_true(json_is_true(json_object_get(result, "converged")));
    assert_int_equal(json_array_size(top), 10);
    for (size_t i = 0; i < json_array_size(top); i++) {
        int page;
        double rank;
        assert_int_equal(
            json_unpack(json_array_get(top, i), "{si sF}", "page", &page, "rank", &rank), 0);
        assert_near(rank, i ? ranks[page] : highest, 1e-6);
    }
    for (size_t i = 1; i < COUNT_OF(ways); i++)
        assert_string_equal(run(*state, "pagerank", NULL, &ways[i]).result, answer.result);
    assert_contains(run(*state, "pagerank", "iterations=3", ways).result,
                    "\"iterations\": 3, \"converged\": false");
}

static void pagerank_refuses_what_is_no_matrix(void **state) {
    put_input(*state, 0, (const float[]){0, 1, NAN, 0}, 16);
    put_input(*state, 1, (const float[]){0.5F, 0.5F}, 8);
    assert_contains(run(*state, "pagerank", NULL, ways).result, "no finite rank");
    put_input(*state, 1, (const float[]){1}, 4);
    assert_contains(run(*state, "pagerank", NULL, ways).result, "n by n");
    put_input(*state, 0, "", 0);
    put_input(*state, 1, "", 0);
    assert_contains(run(*state, "pagerank", NULL, ways).result, "\"top\": []");
}

/* This test also runs on aarch64, which must match these to the last digit. */
static void generated_data_gives_one_answer_on_every_architecture(void **state) {
    static const char *const expected[][2] = {
        {"count", "f364e164"},
        {"vector-add", "5a5b666c"},
        {"array-merge", "25b1852d"},
        {"pagerank", "65242a60"},
    };
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        generate(*state, expected[i][0], 400000);
        struct answer answer = run(*state, expected[i][0], NULL, ways);
        AUTO_FREE char *digest = xasprintf(
            "%08lx", crc32(answer.checksum, (uint8_t *)answer.result, strlen(answer.result)));
        assert_string_equal(digest, expected[i][1]);
    }
}

static void data_is_read_again_only_if_it_exceeds_the_chunk(void **state) {
    generate(*state, "pagerank", 400000);
    assert_int_equal(run(*state, "pagerank", "iterations=5", &ways[0]).loads, 2);
    assert_int_equal(run(*state, "pagerank", "iterations=5", &ways[2]).loads, 1 + 5 * 2);
}

static void pressure_leaves_the_answer_and_the_affinity_alone(void **state) {
    generate(*state, "count", 400000);
    AUTO_FREE char *file = shard_input_path(*state, 0);
    struct answer calm = run(*state, "count", NULL, ways);
    cpu_set_t before, during, after;
    sched_getaffinity(0, sizeof before, &before);
    struct error err;
    for (enum pressure_kind kind = PRESSURE_MEMORY; kind <= PRESSURE_IO; kind++) {
        struct pressure *pressure =
            pressure_start(&(struct pressure_config){kind, 2, 100000, file}, &err);
        assert_ok(pressure, err);
        assert_string_equal(run(*state, "count", NULL, ways).result, calm.result);
        sched_getaffinity(0, sizeof during, &during);
        assert_int_equal(CPU_COUNT(&during), kind == PRESSURE_CPU ? 1 : CPU_COUNT(&before));
        assert_ok(pressure_stop(pressure, &err), err);
        sched_getaffinity(0, sizeof after, &after);
        assert_true(CPU_EQUAL(&before, &after));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(count_agrees_with_a_loop),
        cmocka_unit_test(vector_add_agrees_with_a_loop_and_wraps),
        cmocka_unit_test(array_merge_agrees_with_sorting_on_every_small_page),
        cmocka_unit_test(array_merge_drops_duplicates_across_pages_and_chunks),
        cmocka_unit_test(array_merge_refuses_disorder_anywhere),
        cmocka_unit_test(pagerank_agrees_with_power_iteration_in_doubles),
        cmocka_unit_test(pagerank_refuses_what_is_no_matrix),
        cmocka_unit_test(generated_data_gives_one_answer_on_every_architecture),
        cmocka_unit_test(data_is_read_again_only_if_it_exceeds_the_chunk),
        cmocka_unit_test(pressure_leaves_the_answer_and_the_affinity_alone),
    };
    return cmocka_run_group_tests(tests, scratch_setup, scratch_teardown);
}
