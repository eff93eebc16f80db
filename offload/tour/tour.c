/* The list is what the passes carried, then the stops, then their number. It lasts for one step of
 * a campaign, and is read by the program that wrote it. */
#include "offload/tour/tour.h"

#include <sys/param.h>
#include <unistd.h>

#include "common/file.h"
#include "common/interrupt.h"
#include "common/memory.h"
#include "offload/csd/shard.h"
#include "offload/functions/call.h"
#include "offload/pages/pager.h"

#define MOST_LIST_BYTES ((size_t)4 << 30)

struct making {
    struct source sources[MBWU_MAX_INPUTS];
    struct pool pool;
    struct pager *pager;
    struct chain *chain;
    struct mbwu_output output, finished;
    struct buffer bytes, stops;
};

static char *list_path(const char *folder) {
    return xasprintf("%s/tour", folder);
}

static bool make_pass(struct making *making, const struct chain_pass *pass, struct error *err) {
    struct tour_stop stop = {.pass = pass->number,
                             .carried_at = making->bytes.length,
                             .carried_bytes = pass->carried_bytes};
    struct mbwu_layout layout;
    struct mbwu_page page;
    struct place place;
    if (pass->carried_bytes)
        buffer_append(&making->bytes, pass->carried, pass->carried_bytes);
    while (making->bytes.length % sizeof(uint64_t))
        buffer_append(&making->bytes, "", 1);
    if (!chain_init(making->chain, pass, &layout, err) || !pager_begin(making->pager, &layout, err))
        return false;
    int status;
    while ((status = pager_next(making->pager, making->pool.memory, &page, err)) > 0) {
        if (!interrupt_check(err) ||
            !chain_page(making->chain, CHAIN_PROCESS, &page, &making->output, &place, err))
            return false;
        stop.label = label_of(&page);
        if (label_bytes(&stop.label))
            buffer_append(&making->stops, &stop, sizeof stop);
    }
    return status == 0;
}

static bool make(struct making *making, const char *folder, const char *const *settings,
                 struct error *err) {
    for (unsigned i = 0; i < chain_traits(making->chain).inputs; i++) {
        AUTO_FREE char *path = shard_input_path(folder, i);
        if (!source_add(&making->sources[i], reader_open(path, true, err), 0, SOURCE_TO_END, err))
            return false;
    }
    bool again = true;
    for (uint32_t number = 0; again; number++) {
        struct chain_pass pass = {settings,
                                  {making->sources[0].size, making->sources[1].size},
                                  number,
                                  making->finished.data,
                                  making->finished.size};
        if (!make_pass(making, &pass, err) ||
            !chain_finish(making->chain, &making->finished, &again, err))
            return false;
    }
    uint64_t count = making->stops.length / sizeof(struct tour_stop);
    if (count == 0)
        return error_input(err, "the function's data is empty; give it a larger size");
    AUTO_FREE char *path = list_path(folder);
    buffer_append(&making->bytes, making->stops.data, making->stops.length);
    buffer_append(&making->bytes, &count, sizeof count);
    return file_replace(path, making->bytes.data, making->bytes.length, 0600, err);
}

bool tour_make(const char *folder, const char *functions, const char *const *settings,
               const struct loader *loader, size_t page_bytes, struct error *err) {
    struct making making = {.output = call_output(), .finished = call_output()};
    making.pager = pager_new(making.sources, page_bytes);
    bool ok = pool_open(&making.pool, 1, err) &&
              (making.chain = chain_open(functions, loader, &making.pool, err)) &&
              make(&making, folder, settings, err);
    chain_close(making.chain);
    pager_free(making.pager);
    pool_release(&making.pool);
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++)
        source_release(&making.sources[i]);
    call_output_release(&making.output);
    call_output_release(&making.finished);
    buffer_release(&making.bytes);
    buffer_release(&making.stops);
    return ok;
}

bool tour_open(struct tour *tour, const char *folder, bool direct, struct error *err) {
    AUTO_FREE char *list = list_path(folder);
    uint64_t count = 0;
    if (!file_read(list, MOST_LIST_BYTES, &tour->bytes, err))
        return false;
    size_t end = tour->bytes.length - MIN(tour->bytes.length, sizeof count);
    if (end)
        memcpy(&count, tour->bytes.data + end, sizeof count);
    if (count == 0 || count > end / sizeof *tour->stops)
        return error_set(err, "%s is damaged", list);
    tour->count = count;
    tour->stops = (const struct tour_stop *)(tour->bytes.data + end) - count;
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++) {
        AUTO_FREE char *path = shard_input_path(folder, i);
        if (i > 0 && access(path, F_OK) != 0)
            break;
        if (!(tour->readers[i] = reader_open(path, direct, err)))
            return false;
        tour->input_bytes[i] = reader_size_bytes(tour->readers[i]);
    }
    return true;
}

void tour_release(struct tour *tour) {
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++)
        reader_close(tour->readers[i]);
    buffer_release(&tour->bytes);
}

bool tour_begin_pass(const struct tour *tour, const struct tour_stop *stop, struct chain *chain,
                     const char *const *settings, struct error *err) {
    struct chain_pass pass = {settings,
                              {tour->input_bytes[0], tour->input_bytes[1]},
                              stop->pass,
                              tour->bytes.data + stop->carried_at,
                              stop->carried_bytes};
    return chain_init(chain, &pass, &(struct mbwu_layout){0}, err);
}

/* Whole blocks are read, so that they need no second copy. A last line may lack its end. */
bool tour_read(const struct tour *tour, const struct tour_stop *stop, uint8_t *frame,
               struct mbwu_page *page, struct error *err) {
    *page = label_page(&stop->label, frame);
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++) {
        struct mbwu_span *span = &page->spans[i];
        if (span->size == 0)
            continue;
        size_t skip = span->offset % READER_ALIGNMENT,
               wanted = transfer_round_up(skip + span->size);
        size_t size = MIN(wanted, tour->input_bytes[i] - (span->offset - skip));
        if (!reader_read(tour->readers[i], span->offset - skip, frame, size, err))
            return false;
        if (size < skip + span->size)
            frame[size] = '\n';
        span->data = frame + skip;
        frame += wanted;
    }
    return true;
}
