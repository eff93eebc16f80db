/* The write path: the host has the input, and whichever side processes a page, the drive writes the
 * output. Dynamic placement keeps a page when the drive last said that its queue was full. */
#include "offload/host/inside.h"
#include "offload/pages/pager.h"

static bool write_page(struct division *division, uint64_t index, struct error *err) {
    struct tether *tether = &division->tether;
    struct placement placement = division->config.placement;
    struct lane *lane = division->lanes;
    if (placement.kind == PLACE_DYNAMIC ? tether->queued < division->tuning.queue
                                        : placement_on_drive(placement, index)) {
        division->outcome.drive_pages++;
        return tether_write_page(tether, &lane->page, err);
    }
    int64_t start_ns = clock_now_ns();
    division->outcome.host_pages++;
    bool ok = chain_page(division->chains[0], CHAIN_PROCESS, &lane->page, &lane->output,
                         &tether->place, err);
    lane->compute_ns += clock_now_ns() - start_ns;
    return ok && tether_write(tether, lane->output.data, lane->output.size, err);
}

bool division_write(struct division *division, struct error *err) {
    struct tether *tether = &division->tether;
    const struct source sources[MBWU_MAX_INPUTS] = {*division->config.input};
    struct lane *lane = division->lanes;
    struct pager *pager = pager_new(sources, division->tuning.page_bytes);
    int status = pager_begin(pager, &division->layout, err) ? 1 : -1;
    for (uint64_t index = 0; status > 0; index++) {
        int64_t start_ns = clock_now_ns();
        status = pager_next(pager, lane->memory, &lane->page, err);
        lane->compute_ns += clock_now_ns() - start_ns;
        if (status > 0 && !write_page(division, index, err))
            status = -1;
    }
    pager_free(pager);
    if (status == 0 && tether_call(tether, (struct frame){.kind = FRAME_SYNC}, &lane->frame, err))
        return true;
    return tether->place.offset != NO_PLACE &&
           source_blame(sources, tether->place.offset, division->layout.record_bytes[0], err);
}
