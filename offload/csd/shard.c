/* Each input has a window in memory. A chunk is cut into pages, and each thread takes one unbroken
 * run of them, so that the threads' outputs, one after another, are in the order of the input. */
#include "offload/csd/shard.h"

#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#include "common/memory.h"
#include "offload/csd/crew.h"
#include "offload/functions/call.h"
#include "offload/pages/by_key.h"
#include "offload/pages/records.h"

/* A function that looks at a page twice finds it in the cache. */
#define PAGE_BYTES ((size_t)128 << 10)
#define LEAST_WINDOW_BYTES (4 * READER_ALIGNMENT)

struct window {
    struct reader *reader;
    uint8_t *memory;
    size_t capacity, size;
    uint64_t offset;    /* of `memory` in the file */
    uint64_t next, end; /* of what this pass has still to process */
};

struct lane {
    void *instance;
    struct mbwu_output output;
};

struct shard {
    struct shard_config config;
    struct window windows[MBWU_MAX_INPUTS];
    struct lane *lanes;
    struct mbwu_layout layout;
    struct mbwu_page *pages;
    size_t page_count;
    uint32_t pass;
    struct mbwu_output finished; /* what the last pass carried, or the result */
    bool done;
    int output_fd;
    uint64_t output_bytes;
};

static size_t smaller(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

char *shard_input_path(const char *folder, unsigned input) {
    return xasprintf("%s/input-%u", folder, input);
}

uint64_t shard_input_bytes(const struct shard *shard) {
    uint64_t total = 0;
    for (unsigned i = 0; i < shard->config.function->inputs; i++)
        total += reader_size_bytes(shard->windows[i].reader);
    return total;
}

bool shard_is_direct(const struct shard *shard) {
    return reader_is_direct(shard->windows[0].reader);
}

static void grow_aligned(struct mbwu_output *output, size_t extra) {
    size_t capacity = transfer_round_up(output->size + output->size / 4 + extra);
    uint8_t *data = transfer_allocate(capacity);
    if (output->size)
        memcpy(data, output->data, output->size);
    free(output->data);
    output->data = data;
    output->capacity = capacity;
}

static void allocate(struct shard *shard) {
    const struct shard_config *config = &shard->config;
    uint64_t total = shard_input_bytes(shard);
    double share = total > config->chunk_bytes ? (double)config->chunk_bytes / (double)total : 1;
    size_t chunk_bytes = 0;
    for (unsigned i = 0; i < config->function->inputs; i++) {
        struct window *window = &shard->windows[i];
        size_t wanted = (size_t)(share * (double)reader_size_bytes(window->reader));
        window->capacity = transfer_round_up(wanted) + LEAST_WINDOW_BYTES;
        window->memory = transfer_allocate(window->capacity);
        chunk_bytes += window->capacity;
    }
    for (unsigned i = 0; i < config->threads; i++) {
        shard->lanes[i].output.grow = grow_aligned;
        if (config->function->flags & MBWU_WRITES)
            grow_aligned(&shard->lanes[i].output, chunk_bytes / config->threads + 2 * PAGE_BYTES);
    }
}

struct shard *shard_open(const struct shard_config *config, const char *folder, struct error *err) {
    struct shard *shard = xcalloc(1, sizeof *shard);
    *shard = (struct shard){.config = *config,
                            .lanes = xcalloc(config->threads, sizeof *shard->lanes),
                            .finished = call_output(),
                            .output_fd = transfer_scratch_file(folder, err)};
    bool good = shard->output_fd >= 0;
    for (unsigned i = 0; good && i < config->function->inputs; i++) {
        AUTO_FREE char *path = shard_input_path(folder, i);
        shard->windows[i].reader = reader_open(path, true, err);
        good = shard->windows[i].reader != NULL;
    }
    if (!good)
        return shard_close(shard), NULL;
    allocate(shard);
    return shard;
}

static void release_instances(struct shard *shard) {
    for (unsigned i = 0; i < shard->config.threads; i++) {
        if (shard->lanes[i].instance)
            shard->config.function->release(shard->lanes[i].instance);
        shard->lanes[i].instance = NULL;
    }
}

void shard_close(struct shard *shard) {
    if (!shard)
        return;
    release_instances(shard);
    for (unsigned i = 0; i < shard->config.threads; i++)
        free(shard->lanes[i].output.data);
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++) {
        reader_close(shard->windows[i].reader);
        free(shard->windows[i].memory);
    }
    cleanup_close(&shard->output_fd);
    call_output_release(&shard->finished);
    free(shard->lanes);
    free(shard->pages);
    free(shard);
}

static bool blame(const struct shard *shard, const struct mbwu_fault *fault, struct error *err) {
    return error_set(err, "%s: %s", shard->config.function->name, fault->message);
}

static bool begin_pass(struct shard *shard, struct error *err) {
    const struct mbwu_function *function = shard->config.function;
    struct mbwu_setup setup = {.values = shard->config.values,
                               .pass = shard->pass,
                               .carried = shard->finished.data,
                               .carried_bytes = shard->finished.size};
    struct mbwu_fault fault = {0};
    for (unsigned i = 0; i < function->inputs; i++)
        setup.input_bytes[i] = reader_size_bytes(shard->windows[i].reader);
    release_instances(shard);
    for (unsigned i = 0; i < shard->config.threads; i++) {
        shard->layout = (struct mbwu_layout){0};
        shard->lanes[i].instance = function->init(&setup, &shard->layout, &fault);
        if (!shard->lanes[i].instance)
            return blame(shard, &fault, err);
    }
    for (unsigned i = 0; i < function->inputs; i++) {
        struct window *window = &shard->windows[i];
        uint32_t record_bytes = shard->layout.record_bytes[i];
        bool skipped = shard->layout.scan == (i == 0 ? MBWU_SCAN_SECOND : MBWU_SCAN_FIRST);
        window->next = 0;
        window->end = skipped ? 0 : setup.input_bytes[i];
        if (window->end && record_bytes != MBWU_LINES && window->end % record_bytes)
            return error_input(err, "%s does not hold whole records of one size",
                               reader_name(window->reader));
        if (window->end && record_bytes + 2 * READER_ALIGNMENT > window->capacity)
            return error_input(err, "a record has %u bytes; give a larger chunk", record_bytes);
    }
    return shard->layout.scan != MBWU_SCAN_PAIRED || setup.input_bytes[0] == setup.input_bytes[1] ||
           error_input(err, "the inputs of %s differ in size", function->name);
}

bool shard_begin(struct shard *shard, struct error *err) {
    shard->pass = 0;
    shard->done = false;
    shard->finished.size = shard->output_bytes = 0;
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++)
        shard->windows[i].size = 0;
    return begin_pass(shard, err);
}

const char *shard_result(const struct shard *shard) {
    return shard->done ? (const char *)shard->finished.data : NULL;
}

void shard_load(struct shard *shard, size_t drive, struct transfer *transfer) {
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++) {
        struct window *window = &shard->windows[i];
        /* From the record before, which a span by key points to. */
        uint64_t from = window->next && shard->layout.scan == MBWU_SCAN_BY_KEY ? window->next - 1
                                                                               : window->next;
        if (window->next == window->end ||
            (window->offset <= from && window->offset + window->size >= window->end))
            continue;
        window->offset = from - from % READER_ALIGNMENT;
        window->size = smaller(window->capacity, window->end - window->offset);
        transfer_add(
            transfer, drive,
            (struct move){window->reader, -1, window->offset, window->memory, window->size});
    }
}

static struct mbwu_span peek(const struct shard *shard, unsigned input) {
    const struct window *window = &shard->windows[input];
    size_t record_bytes = shard->layout.record_bytes[input];
    if (window->end == 0)
        return (struct mbwu_span){0};
    const uint8_t *data = window->memory + (window->next - window->offset);
    size_t size = smaller(window->offset + window->size - window->next,
                          record_bytes > PAGE_BYTES ? record_bytes : PAGE_BYTES);
    bool follows = shard->layout.scan == MBWU_SCAN_BY_KEY && window->next > 0;
    return (struct mbwu_span){data, records_whole(data, size, record_bytes), window->next,
                              follows ? data - record_bytes : NULL};
}

/* False once a window that the next page needs has run out. */
static bool cut_page(struct shard *shard, struct mbwu_page *page) {
    struct mbwu_span *spans = page->spans;
    bool more[MBWU_MAX_INPUTS];
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++) {
        spans[i] = peek(shard, i);
        more[i] = spans[i].offset + spans[i].size < shard->windows[i].end;
        if (more[i] && spans[i].size == 0)
            return false;
    }
    if (shard->layout.scan == MBWU_SCAN_BY_KEY)
        by_key_cut(spans, more);
    else if (shard->layout.scan != MBWU_SCAN_PAIRED && spans[0].size > 0)
        spans[1].size = 0;
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++)
        shard->windows[i].next += spans[i].size;
    return spans[0].size + spans[1].size > 0;
}

static bool process_run(void *context, size_t index, struct error *err) {
    struct shard *shard = context;
    struct lane *lane = &shard->lanes[index];
    struct mbwu_fault fault = {0};
    /* A copy, since neighbouring lanes share a cache line. */
    struct mbwu_output output = lane->output;
    size_t end = (index + 1) * shard->page_count / shard->config.threads;
    bool good = true;
    for (size_t i = index * shard->page_count / shard->config.threads; good && i < end; i++)
        good = shard->config.function->process(lane->instance, &shard->pages[i], &output, &fault);
    lane->output = output;
    return good || blame(shard, &fault, err);
}

static bool finish_pass(struct shard *shard, struct error *err) {
    const struct mbwu_function *function = shard->config.function;
    struct mbwu_output *scratch = &shard->finished;
    struct mbwu_fault fault = {0};
    for (unsigned i = 1; i < shard->config.threads; i++) {
        scratch->size = 0;
        function->save(shard->lanes[i].instance, scratch);
        if (!function->merge(shard->lanes[0].instance, scratch->data, scratch->size, &fault))
            return blame(shard, &fault, err);
    }
    shard->finished.size = 0;
    enum mbwu_finish finish = function->finish(shard->lanes[0].instance, &shard->finished, &fault);
    if (finish == MBWU_FAILED)
        return blame(shard, &fault, err);
    if (finish == MBWU_AGAIN)
        return shard->pass++, begin_pass(shard, err);
    mbwu_emit(&shard->finished, "", 1);
    shard->done = true;
    return true;
}

static bool has_input_left(const struct shard *shard) {
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++)
        if (shard->windows[i].next < shard->windows[i].end)
            return true;
    return false;
}

bool shard_compute(struct shard *shard, struct error *err) {
    if (shard->done)
        return true;
    free(shard->pages);
    shard->pages = NULL;
    shard->page_count = 0;
    for (struct mbwu_page page = {0}; cut_page(shard, &page);)
        *ARRAY_PUSH(shard->pages, shard->page_count) = page;
    if (shard->page_count == 0 && has_input_left(shard))
        return error_input(err, "a line has no end within a page or a chunk");
    if (!crew_run(shard->config.threads, shard->config.threads, process_run, shard, err))
        return false;
    return has_input_left(shard) || finish_pass(shard, err);
}

uint32_t shard_checksum(const struct shard *shard, uint32_t checksum) {
    for (unsigned i = 0; i < shard->config.threads; i++)
        if (shard->lanes[i].output.size)
            checksum = (uint32_t)crc32_z(checksum, shard->lanes[i].output.data,
                                         shard->lanes[i].output.size);
    return checksum;
}

/* Each thread's part is written as it lies, filled up to a whole block. */
void shard_store(struct shard *shard, size_t drive, struct transfer *transfer) {
    for (unsigned i = 0; i < shard->config.threads; i++) {
        struct mbwu_output *output = &shard->lanes[i].output;
        size_t size = transfer_round_up(output->size);
        transfer_add(
            transfer, drive,
            (struct move){NULL, shard->output_fd, shard->output_bytes, output->data, size});
        shard->output_bytes += size;
        output->size = 0;
    }
}
