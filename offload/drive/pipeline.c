/* A ticket goes from `asked` through a reader to `waiting` or `outgoing`, from `waiting` through a
 * processor to `answered`, and from any of those through the sender back to `spare`.
 *
 * The first pages of `waiting` are Summarizer's task queue. A page behind them found that full: it
 * is stalled, or if it is dynamic it goes to the host. It is sent only when the link is free for
 * it, and until then may still move up into the queue, so neither side is left with a backlog.
 * For the same reason the queue counts as full once the input has ended and the processors are
 * busy. */
#include "offload/drive/pipeline.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "common/process.h"
#include "offload/functions/call.h"

#define RECEIPTS_AT_ONCE 8
#define QUICK_NS (2 * NS_PER_MS)
#define KEPT_OUTPUT_BYTES ((size_t)4 << 20)

struct ticket {
    TAILQ_ENTRY(ticket) link;
    struct frame command;
    enum frame_kind reply;
    uint64_t index;
    int64_t compute_ns;
    uint8_t *memory;
    struct mbwu_page page;
    struct mbwu_output output;
};

TAILQ_HEAD(tickets, ticket);

struct processor {
    struct pipeline *pipeline;
    struct chain *chain;
    struct pace pace;
};

struct pipeline {
    struct pipeline_parts *parts;
    struct share share;
    struct ticket tickets[LINK_CREDITS];
    struct processor processors[LINK_MOST_THREADS];
    pthread_t threads[CREDITS_DEPTH + LINK_MOST_THREADS + 1];
    size_t thread_count;
    _Atomic int64_t compute_ns;

    pthread_mutex_t lock; /* for all that follows, and the pager */
    pthread_cond_t for_readers, for_cutting, for_processors, for_sender, for_commands;
    struct tickets spare, asked, waiting, answered, outgoing;
    size_t in_use, waiting_count, processing, receipts;
    uint64_t writes_taken, writes_done;
    bool input_ended, ended, failed;
    struct error failure;
    struct place place;
};

void link_send_failure(struct link *link, const struct error *failure, struct place place) {
    struct frame frame = {FRAME_FAILED, failure->status == EXIT_BAD_INPUT ? FLAG_BAD_INPUT : 0,
                          .page = place.input, .number = place.offset};
    link_send(link, frame, failure->message, strlen(failure->message), &(struct error){0});
}

/* With the lock, as are the functions below that are not threads or public. */
static void end(struct pipeline *pipeline, const struct error *failure, struct place place) {
    if (failure && !pipeline->ended) {
        pipeline->failure = *failure;
        pipeline->place = place;
        pipeline->failed = true;
    }
    pipeline->ended = true;
    pthread_cond_t *all[] = {&pipeline->for_readers, &pipeline->for_cutting,
                             &pipeline->for_processors, &pipeline->for_sender,
                             &pipeline->for_commands};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        pthread_cond_broadcast(all[i]);
}

static const struct place nowhere = {.offset = NO_PLACE};

static struct ticket *take(struct tickets *list, struct ticket *ticket) {
    if (ticket)
        TAILQ_REMOVE(list, ticket, link);
    return ticket;
}

/* An answer that says only that a page was processed. Waking the sender and the host for each one
 * would cost more than some functions do, so a quick function's go a few at a time. */
static bool is_receipt(const struct pipeline *pipeline, const struct ticket *ticket) {
    return ticket && pipeline->parts->pager && ticket->reply == FRAME_PROCESSED &&
           ticket->output.size == 0;
}

static void hand_to_sender(struct pipeline *pipeline, struct ticket *ticket,
                           enum frame_kind reply) {
    bool raw = reply == FRAME_PAGE && !ticket->page.filtered;
    ticket->reply = reply;
    TAILQ_INSERT_TAIL(raw ? &pipeline->outgoing : &pipeline->answered, ticket, link);
    bool more_soon = is_receipt(pipeline, ticket) && pipeline->waiting_count > 0 &&
                     ticket->compute_ns < QUICK_NS;
    if (!more_soon || ++pipeline->receipts % RECEIPTS_AT_ONCE == 0)
        pthread_cond_signal(&pipeline->for_sender);
}

static size_t queue_room(const struct pipeline *pipeline) {
    const struct pipeline_parts *parts = pipeline->parts;
    return pipeline->input_ended ? parts->chain_count - pipeline->processing : parts->tuning.queue;
}

static void route(struct pipeline *pipeline, struct ticket *ticket) {
    enum frame_kind kind = ticket->command.kind;
    if (kind == FRAME_READ || kind == FRAME_READ_DISCARD || kind == FRAME_WRITE)
        return hand_to_sender(pipeline, ticket, kind == FRAME_READ ? FRAME_PAGE : FRAME_PROCESSED);
    TAILQ_INSERT_TAIL(&pipeline->waiting, ticket, link);
    pthread_cond_signal(&pipeline->for_processors);
    if (++pipeline->waiting_count > queue_room(pipeline) && ticket->command.flags & FLAG_DYNAMIC)
        pthread_cond_signal(&pipeline->for_sender);
}

static void read_page(struct pipeline *pipeline, struct ticket *ticket) {
    struct pipeline_parts *parts = pipeline->parts;
    struct page_plan plan;
    struct error err;
    pipeline->input_ended = !pager_plan(parts->pager, &plan);
    if (pipeline->input_ended)
        return hand_to_sender(pipeline, ticket, FRAME_END);
    ticket->index = plan.index;
    pthread_mutex_unlock(&pipeline->lock);
    credits_acquire(parts->credits, &pipeline->share, page_plan_bytes(&plan));
    bool ok = pager_read(&plan, ticket->memory, &err);
    credits_release(parts->credits, &pipeline->share);
    pthread_mutex_lock(&pipeline->lock);
    while (ok && !pipeline->ended && !pager_can_cut(parts->pager, &plan))
        pthread_cond_wait(&pipeline->for_cutting, &pipeline->lock);
    if (pipeline->ended)
        return;
    if (!ok || !pager_cut(parts->pager, &plan, ticket->memory, &ticket->page, &err))
        return end(pipeline, &err, nowhere);
    pthread_cond_broadcast(&pipeline->for_cutting);
    route(pipeline, ticket);
}

static void *run_reader(void *context) {
    struct pipeline *pipeline = context;
    process_yield_on_waking();
    pthread_mutex_lock(&pipeline->lock);
    while (!pipeline->ended) {
        if (TAILQ_EMPTY(&pipeline->asked) || !pager_can_plan(pipeline->parts->pager))
            pthread_cond_wait(&pipeline->for_readers, &pipeline->lock);
        else
            read_page(pipeline, take(&pipeline->asked, TAILQ_FIRST(&pipeline->asked)));
    }
    pthread_mutex_unlock(&pipeline->lock);
    return NULL;
}

/* A slower processor is this one, made to wait out the time that it would have taken. */
static bool process_page(struct processor *processor, struct ticket *ticket, struct place *place,
                         struct error *err) {
    const struct pipeline_parts *parts = processor->pipeline->parts;
    enum frame_kind kind = ticket->command.kind;
    enum chain_mode mode = kind == FRAME_READ_STREAM ? CHAIN_STREAM : CHAIN_PROCESS;
    if (kind == FRAME_READ_FILTER && !parts->layout.preparatory)
        mode = CHAIN_FILTER;
    double speed = parts->tuning.drive_cpus / (double)parts->chain_count;
    int64_t start_ns = clock_now_ns(), before_ns = speed > 0 ? chain_cpu_ns(processor->chain) : 0;
    if (!chain_page(processor->chain, mode, &ticket->page, &ticket->output, place, err)) {
        if (place->offset != NO_PLACE && parts->pager)
            source_blame(&parts->sources[place->input], place->offset,
                         parts->layout.record_bytes[place->input], err);
        return false;
    }
    if (speed > 0)
        pace_wait(&processor->pace, start_ns,
                  (int64_t)((double)(chain_cpu_ns(processor->chain) - before_ns) / speed));
    ticket->compute_ns = clock_now_ns() - start_ns;
    processor->pipeline->compute_ns += ticket->compute_ns;
    if (mode == CHAIN_FILTER)
        ticket->page = chain_filtered(&ticket->page, &ticket->output);
    return true;
}

static void *run_processor(void *context) {
    struct processor *processor = context;
    struct pipeline *pipeline = processor->pipeline;
    process_yield_on_waking();
    pthread_mutex_lock(&pipeline->lock);
    while (!pipeline->ended) {
        struct ticket *ticket = take(&pipeline->waiting, TAILQ_FIRST(&pipeline->waiting));
        if (!ticket) {
            pthread_cond_wait(&pipeline->for_processors, &pipeline->lock);
            continue;
        }
        pipeline->waiting_count--;
        pipeline->processing++;
        pthread_mutex_unlock(&pipeline->lock);
        struct error err;
        struct place place;
        bool ok = process_page(processor, ticket, &place, &err);
        pthread_mutex_lock(&pipeline->lock);
        pipeline->processing--;
        if (ok)
            hand_to_sender(pipeline, ticket, ticket->page.filtered ? FRAME_PAGE : FRAME_PROCESSED);
        else
            end(pipeline, &err, pipeline->parts->pager ? nowhere : place);
    }
    pthread_mutex_unlock(&pipeline->lock);
    return NULL;
}

/* Answers go first: they are short, and each gives the host a credit back. Writes keep their order.
 */
static struct ticket *next_to_send(struct pipeline *pipeline) {
    struct ticket *ticket = TAILQ_FIRST(&pipeline->answered);
    while (ticket && !pipeline->parts->pager && ticket->index != pipeline->writes_done)
        ticket = TAILQ_NEXT(ticket, link);
    if (ticket)
        return take(&pipeline->answered, ticket);
    if (!TAILQ_EMPTY(&pipeline->outgoing))
        return take(&pipeline->outgoing, TAILQ_FIRST(&pipeline->outgoing));
    size_t place = 0;
    TAILQ_FOREACH(ticket, &pipeline->waiting, link) {
        if (++place > queue_room(pipeline) && ticket->command.flags & FLAG_DYNAMIC) {
            pipeline->waiting_count--;
            ticket->reply = FRAME_PAGE;
            return take(&pipeline->waiting, ticket);
        }
    }
    return NULL;
}

/* Without the lock. */
static bool deliver(struct pipeline *pipeline, struct ticket *ticket, size_t queued,
                    struct error *err) {
    struct pipeline_parts *parts = pipeline->parts;
    struct frame frame = {ticket->reply, .page = ticket->index, .number = queued};
    if (ticket->reply == FRAME_PAGE)
        return link_send_page(parts->link, frame, &ticket->page, err);
    if (parts->pager)
        return link_send(parts->link, frame, ticket->output.data, ticket->output.size, err);
    credits_acquire(parts->credits, &pipeline->share, ticket->output.size);
    bool ok = sink_write(&parts->sink, ticket->output.data, ticket->output.size, err);
    credits_release(parts->credits, &pipeline->share);
    return ok && link_send(parts->link, frame, NULL, 0, err);
}

static void give_back(struct pipeline *pipeline, struct ticket *ticket) {
    if (ticket->output.capacity > KEPT_OUTPUT_BYTES)
        call_output_release(&ticket->output);
    TAILQ_INSERT_HEAD(&pipeline->spare, ticket, link);
    pipeline->in_use--;
    pipeline->writes_done++;
    pthread_cond_signal(&pipeline->for_commands);
}

static bool send_next(struct pipeline *pipeline, struct ticket *first, struct error *err) {
    struct ticket *tickets[LINK_CREDITS] = {first};
    struct frame receipts[LINK_CREDITS];
    size_t count = 1, queued = pipeline->waiting_count;
    while (is_receipt(pipeline, first) && is_receipt(pipeline, TAILQ_FIRST(&pipeline->answered)))
        tickets[count++] = take(&pipeline->answered, TAILQ_FIRST(&pipeline->answered));
    for (size_t i = 0; i < count; i++)
        receipts[i] = (struct frame){FRAME_PROCESSED, .page = tickets[i]->index};
    pthread_mutex_unlock(&pipeline->lock);
    bool ok = count > 1 ? link_send_frames(pipeline->parts->link, receipts, count, err)
                        : deliver(pipeline, first, queued, err);
    pthread_mutex_lock(&pipeline->lock);
    for (size_t i = 0; i < count; i++)
        give_back(pipeline, tickets[i]);
    return ok;
}

static void *run_sender(void *context) {
    struct pipeline *pipeline = context;
    struct error err;
    pthread_mutex_lock(&pipeline->lock);
    while (!pipeline->ended) {
        struct ticket *ticket = next_to_send(pipeline);
        if (!ticket)
            pthread_cond_wait(&pipeline->for_sender, &pipeline->lock);
        else if (!send_next(pipeline, ticket, &err))
            end(pipeline, &err, nowhere);
    }
    pthread_mutex_unlock(&pipeline->lock);
    if (pipeline->failed)
        link_send_failure(pipeline->parts->link, &pipeline->failure, pipeline->place);
    return NULL;
}

static bool start_thread(struct pipeline *pipeline, void *(*run)(void *), void *context) {
    bool started =
        pthread_create(&pipeline->threads[pipeline->thread_count], NULL, run, context) == 0;
    pipeline->thread_count += started;
    return started;
}

struct pipeline *pipeline_start(struct pipeline_parts *parts, struct error *err) {
    struct pipeline *pipeline = xcalloc(1, sizeof *pipeline);
    pipeline->parts = parts;
    credits_join(parts->credits, &pipeline->share);
    struct tickets *lists[] = {&pipeline->spare, &pipeline->asked, &pipeline->waiting,
                               &pipeline->answered, &pipeline->outgoing};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        TAILQ_INIT(lists[i]);
    for (size_t i = 0; i < LINK_CREDITS; i++) {
        struct ticket *ticket = &pipeline->tickets[i];
        *ticket = (struct ticket){.memory = pool_frame(&parts->pool, i), .output = call_output()};
        TAILQ_INSERT_TAIL(&pipeline->spare, ticket, link);
    }
    bool ok = start_thread(pipeline, run_sender, pipeline);
    for (size_t i = 0; ok && parts->pager && i < CREDITS_DEPTH; i++)
        ok = start_thread(pipeline, run_reader, pipeline);
    for (size_t i = 0; ok && i < parts->chain_count; i++) {
        pipeline->processors[i] = (struct processor){pipeline, .chain = parts->chains[i]};
        ok = start_thread(pipeline, run_processor, &pipeline->processors[i]);
    }
    if (ok)
        return pipeline;
    pipeline_stop(pipeline);
    return error_set(err, "the drive cannot start any more threads"), NULL;
}

void pipeline_fail(struct pipeline *pipeline, const struct error *failure) {
    pthread_mutex_lock(&pipeline->lock);
    end(pipeline, failure, nowhere);
    pthread_mutex_unlock(&pipeline->lock);
}

void pipeline_stop(struct pipeline *pipeline) {
    if (!pipeline)
        return;
    pipeline_fail(pipeline, NULL);
    for (size_t i = 0; i < pipeline->parts->chain_count; i++)
        chain_abort(pipeline->parts->chains[i]);
    for (size_t i = 0; i < pipeline->thread_count; i++)
        pthread_join(pipeline->threads[i], NULL);
    for (size_t i = 0; i < LINK_CREDITS; i++)
        call_output_release(&pipeline->tickets[i].output);
    credits_leave(pipeline->parts->credits, &pipeline->share);
    free(pipeline);
}

/* Waits until no more than `most` tickets are in use, and then takes one if `ticket` is given. */
static bool await_room(struct pipeline *pipeline, size_t most, struct ticket **ticket,
                       struct error *err) {
    pthread_mutex_lock(&pipeline->lock);
    while (!pipeline->ended && pipeline->in_use > most)
        pthread_cond_wait(&pipeline->for_commands, &pipeline->lock);
    bool ok = !pipeline->ended;
    if (!ok)
        *err = pipeline->failure;
    if (ok && ticket) {
        *ticket = take(&pipeline->spare, TAILQ_FIRST(&pipeline->spare));
        pipeline->in_use++;
    }
    pthread_mutex_unlock(&pipeline->lock);
    return ok;
}

bool pipeline_drain(struct pipeline *pipeline, struct error *err) {
    return await_room(pipeline, 0, NULL, err);
}

bool pipeline_submit(struct pipeline *pipeline, const struct frame *command, struct error *err) {
    struct link *link = pipeline->parts->link;
    struct ticket *ticket = NULL;
    if (!await_room(pipeline, LINK_CREDITS - 1, &ticket, err) || !ticket)
        return false;
    ticket->command = *command;
    ticket->page = (struct mbwu_page){0};
    ticket->output.size = 0;
    if (command->kind != FRAME_READ_PROCESS)
        ticket->command.flags = 0;
    bool writing = !pipeline->parts->pager;
    if (command->label.filtered)
        return link_refuse(link, command, err);
    if (command->kind == FRAME_WRITE ? !link_take_output(link, command, &ticket->output, err)
        : writing ? !link_take_page(link, &ticket->command, ticket->memory, &ticket->page, err)
                  : !link_take(link, command, NULL, 0, err))
        return false;
    pthread_mutex_lock(&pipeline->lock);
    if (writing) {
        ticket->index = pipeline->writes_taken++;
        route(pipeline, ticket);
    } else {
        TAILQ_INSERT_TAIL(&pipeline->asked, ticket, link);
        pthread_cond_signal(&pipeline->for_readers);
    }
    pthread_mutex_unlock(&pipeline->lock);
    return true;
}

bool pipeline_sync(struct pipeline *pipeline, struct error *err) {
    if (!pipeline_drain(pipeline, err))
        return false;
    credits_acquire(pipeline->parts->credits, &pipeline->share, 0);
    bool ok = sink_sync(&pipeline->parts->sink, err);
    credits_release(pipeline->parts->credits, &pipeline->share);
    return ok;
}

void pipeline_read_times(const struct pipeline *pipeline, Offload__Times *times) {
    const struct pipeline_parts *parts = pipeline->parts;
    times->medium_ns = pipeline->share.busy_ns;
    times->medium_bytes = pipeline->share.moved_bytes;
    times->compute_ns = parts->chain_count ? pipeline->compute_ns / (int64_t)parts->chain_count : 0;
    times->link_ns = parts->link->paced_ns;
    times->direct = !parts->sources[0].cached && !parts->sources[1].cached;
}
