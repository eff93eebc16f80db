#include "offload/host/division.h"

#include <stdlib.h>
#include <sys/param.h>

#include "common/message.h"
#include "offload/functions/call.h"
#include "offload/host/inside.h"
#include "offload/link/tuning.h"

static bool begin_pass(struct division *division, struct error *err) {
    const struct division_config *config = &division->config;
    struct tether *tether = &division->tether;
    struct chain_pass pass = {config->settings,
                              {tether->input_bytes[0], tether->input_bytes[1]},
                              division->outcome.passes++,
                              division->finished.data,
                              division->finished.size};
    bool shared = placement_uses_drive(config->placement);
    for (size_t i = 0; i < division->chain_count; i++)
        if (!chain_init(division->chains[i], &pass, &division->layout, err))
            return false;
    if (!tether_init(tether, &pass, shared ? NULL : &division->layout, err))
        return false;
    if (division->chain_count &&
        memcmp(&division->layout, &tether->layout, sizeof tether->layout) != 0)
        return error_input(err, "%s is not the same function on the host and on the drive",
                           config->functions);
    division->layout = tether->layout;
    division->asked = 0;
    division->next_output = 0;
    division->exhausted = false;
    return true;
}

static bool open_chains(struct division *division, struct error *err) {
    struct division_config *config = &division->config;
    size_t lanes = config->input ? 1 : division->tuning.host_threads;
    if (division->tuning.timeout_ns)
        config->loader.rules.timeout_ns = division->tuning.timeout_ns;
    if (!pool_open(&division->pool, lanes, err))
        return false;
    for (size_t i = 0; i < lanes; i++)
        division->lanes[i] = (struct lane){division, pool_frame(&division->pool, i),
                                           .received = call_output(), .output = call_output()};
    for (; placement_uses_host(config->placement) && division->chain_count < lanes;
         division->chain_count++)
        if (!(division->chains[division->chain_count] =
                  chain_open(config->functions, &config->loader, &division->pool, err)))
            return false;
    return true;
}

static bool connect_drive(struct division *division, struct error *err) {
    const struct division_config *config = &division->config;
    struct traits traits =
        division->chain_count ? chain_traits(division->chains[0]) : (struct traits){0};
    if (config->placement.kind == PLACE_FILTER && (!traits.filters || config->input))
        return error_input(err, "%s has no filter; choose another placement", config->functions);
    Offload__Open *open = &division->open;
    offload__open__init(open);
    open->functions =
        message_text(placement_uses_drive(config->placement) ? config->functions : NULL);
    open->extents = config->extents;
    open->n_extents = config->extent_count;
    open->tuning = &division->tuning;
    open->inputs = traits.inputs;
    open->write = open->create = open->whole = config->input != NULL;
    open->truncate = config->replace;
    open->exclusive = open->write && !config->replace;
    if (!tether_connect(&division->tether, &config->drive, open, err))
        return false;
    division->writes = (traits.flags | division->tether.flags) & MBWU_WRITES;
    return true;
}

struct division *division_open(const struct division_config *config, struct error *err) {
    struct division *division = xcalloc(1, sizeof *division);
    division->config = *config;
    division->finished = call_output();
    offload__outcome__init(&division->outcome);
    for (size_t i = 0; i < ORDER_PAGES; i++)
        division->held[i] = call_output();
    bool ok = tuning_settle(config->tuning, &division->tuning, err) && open_chains(division, err) &&
              connect_drive(division, err);
    division->start_ns = clock_now_ns();
    return ok && begin_pass(division, err) ? division : (division_close(division), NULL);
}

void division_close(struct division *division) {
    if (!division)
        return;
    tether_disconnect(&division->tether);
    for (size_t i = 0; i < LINK_MOST_THREADS; i++) {
        chain_close(division->chains[i]);
        call_output_release(&division->lanes[i].received);
        call_output_release(&division->lanes[i].output);
    }
    for (size_t i = 0; i < ORDER_PAGES; i++)
        call_output_release(&division->held[i]);
    call_output_release(&division->finished);
    pool_release(&division->pool);
    free(division);
}

static struct frame next_read(struct division *division) {
    struct placement placement = division->config.placement;
    uint64_t page = division->asked++;
    switch (placement.kind) {
    case PLACE_FILTER:
        return (struct frame){.kind = FRAME_READ_FILTER};
    case PLACE_DYNAMIC:
        return (struct frame){FRAME_READ_PROCESS, .flags = FLAG_DYNAMIC};
    case PLACE_MEDIUM_ALONE:
        return (struct frame){.kind = FRAME_READ_DISCARD};
    default:
        return (struct frame){.kind = placement_on_drive(placement, page) ? FRAME_READ_PROCESS
                                                                          : FRAME_READ};
    }
}

/* Credits go back a few at a time, which wakes the drive less often. */
static void top_up(struct division *division) {
    struct frame reads[LINK_CREDITS];
    size_t count = division->exhausted ? 0 : LINK_CREDITS - division->tether.unanswered;
    if (count < LINK_CREDITS / 8)
        return;
    if (division->writes)
        count = MIN(count, division->next_output + ORDER_PAGES - division->asked);
    for (size_t i = 0; i < count; i++)
        reads[i] = next_read(division);
    tether_ask(&division->tether, reads, count);
}

static bool take_answer(struct division *division, struct lane *lane, struct error *err) {
    struct tether *tether = &division->tether;
    const struct frame *frame = &lane->frame;
    Offload__Outcome *outcome = &division->outcome;
    if (!tether_receive(tether, &lane->frame, err))
        return false;
    if (frame->kind == FRAME_END)
        return division->exhausted = true;
    if (frame->page >= division->asked || (frame->kind == FRAME_PAGE && !division->chain_count))
        return link_refuse(&tether->link, frame, err);
    bool ok;
    if (frame->kind == FRAME_PROCESSED) {
        outcome->drive_pages++;
        ok = link_take_output(&tether->link, frame, &lane->output, err);
    } else if (frame->label.filtered && label_bytes(&frame->label) == frame->size) {
        outcome->filtered_pages++;
        ok = link_take_output(&tether->link, frame, &lane->received, err);
        lane->page = label_page(&frame->label, lane->received.data);
    } else {
        outcome->host_pages++;
        ok = link_take_page(&tether->link, frame, lane->memory, &lane->page, err);
    }
    tether_received(tether);
    return ok;
}

static void note_failure(struct division *division, const struct error *err) {
    if (!division->failed)
        division->failure = *err;
    division->failed = true;
}

int division_read(struct division *division, size_t index, struct error *err) {
    struct lane *lane = &division->lanes[index];
    lane->frame.kind = FRAME_END;
    pthread_mutex_lock(&division->lock);
    while (!division->failed && lane->frame.kind == FRAME_END) {
        top_up(division);
        if (division->tether.unanswered && !take_answer(division, lane, err))
            note_failure(division, err);
        if (division->tether.unanswered || lane->frame.kind != FRAME_END)
            continue;
        if (division->exhausted)
            break;
        /* Another lane has the page whose output is next. */
        pthread_mutex_unlock(&division->lock);
        clock_sleep(100 * NS_PER_US);
        pthread_mutex_lock(&division->lock);
    }
    bool failed = division->failed;
    if (failed)
        *err = division->failure;
    pthread_mutex_unlock(&division->lock);
    return failed ? -1 : lane->frame.kind != FRAME_END;
}

static bool put_in_order(struct division *division, struct lane *lane, struct error *err) {
    const struct division_config *config = &division->config;
    size_t at = lane->frame.page % ORDER_PAGES;
    bool ok = true;
    pthread_mutex_lock(&division->order_lock);
    division->held[at] = lane->output;
    division->is_held[at] = true;
    lane->output = call_output();
    for (; ok && division->is_held[at = division->next_output % ORDER_PAGES];
         division->next_output++) {
        struct mbwu_output *output = &division->held[at];
        ok = !config->take_output || !output->size ||
             config->take_output(config->context, output->data, output->size, err);
        call_output_release(&lane->output);
        lane->output = *output;
        *output = call_output();
        division->is_held[at] = false;
    }
    pthread_mutex_unlock(&division->order_lock);
    return ok;
}

bool division_compute(struct division *division, size_t index, struct error *err) {
    struct lane *lane = &division->lanes[index];
    struct place place = {.offset = NO_PLACE};
    int64_t start_ns = clock_now_ns();
    bool idle = division->config.placement.kind >= PLACE_MEDIUM_ALONE;
    if (lane->frame.kind == FRAME_END)
        return true;
    bool ok =
        lane->frame.kind != FRAME_PAGE || idle ||
        chain_page(division->chains[index], CHAIN_PROCESS, &lane->page, &lane->output, &place, err);
    ok = ok && (!division->writes || put_in_order(division, lane, err));
    lane->frame.kind = FRAME_END;
    lane->compute_ns += clock_now_ns() - start_ns;
    if (ok)
        return true;
    if (place.offset != NO_PLACE)
        tether_locate(&division->config.drive, division->open, place,
                      division->layout.record_bytes[place.input], err);
    pthread_mutex_lock(&division->lock);
    note_failure(division, err);
    pthread_mutex_unlock(&division->lock);
    return false;
}

bool division_gather(struct division *division, const char **result, struct error *err) {
    struct tether *tether = &division->tether;
    struct frame final = {FRAME_FINAL, .flags = division->chain_count ? 0 : FLAG_FINISH},
                 reply = {0};
    bool shared = placement_uses_drive(division->config.placement), again = false;
    if (shared && !tether_call(tether, final, &reply, err))
        return false;
    if (division->chain_count == 0) {
        again = reply.flags & FLAG_AGAIN;
        division->finished.size = 0;
        mbwu_emit(&division->finished, tether->reply.data, tether->reply.size + 1);
        division->finished.size--;
    } else if (!chain_merge_all(division->chains, division->chain_count, err) ||
               (shared &&
                !chain_merge(division->chains[0], tether->reply.data, tether->reply.size, err)) ||
               !chain_finish(division->chains[0], &division->finished, &again, err)) {
        return false;
    }
    *result = again ? NULL : (const char *)division->finished.data;
    if (again && division->config.input)
        return error_input(err, "a function of the write path has only one pass");
    return !again || begin_pass(division, err);
}
