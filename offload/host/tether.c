#include "offload/host/tether.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/param.h>

#include "common/message.h"
#include "common/net.h"
#include "offload/functions/call.h"

#define CONNECT_NS (20 * NS_PER_S)
#define PATIENCE_NS (120 * NS_PER_S) /* beyond a function's own time limit */

static bool receive(struct tether *tether, struct frame *frame, struct error *err) {
    do {
        if (!link_receive(&tether->link, frame, err))
            return false;
    } while (frame->kind == FRAME_WAITING);
    if (frame->kind != FRAME_FAILED)
        return true;
    tether->place = (struct place){frame->page % MBWU_MAX_INPUTS, frame->number};
    if (link_take_output(&tether->link, frame, &tether->reply, err))
        error_fill(err, frame->flags & FLAG_BAD_INPUT ? EXIT_BAD_INPUT : EXIT_FAILED, 0, "%s",
                   (const char *)tether->reply.data);
    return false;
}

static bool expect(struct tether *tether, enum frame_kind kind, struct frame *frame,
                   struct error *err) {
    return receive(tether, frame, err) &&
           (frame->kind == kind || link_refuse(&tether->link, frame, err)) &&
           link_take_output(&tether->link, frame, &tether->reply, err);
}

static bool greet(struct tether *tether, const struct drive_address *drive, struct error *err) {
    struct frame frame;
    uint8_t proof[LINK_PROOF_BYTES];
    if (!expect(tether, FRAME_HELLO, &frame, err))
        return error_context(err, "no offload runtime answers at %s", drive->address);
    if (frame.number != LINK_VERSION || frame.size != LINK_NONCE_BYTES)
        return error_set(err,
                         "the drive speaks another version of the protocol; upgrade the older");
    link_prove(drive->secret, tether->reply.data, proof);
    return link_send(&tether->link, (struct frame){.kind = FRAME_PROOF}, proof, sizeof proof,
                     err) &&
           expect(tether, FRAME_OK, &frame, err);
}

static void set_patience(const struct tether *tether, int64_t function_ns) {
    struct timeval patience = {.tv_sec = PATIENCE_NS / NS_PER_S + function_ns / NS_PER_S};
    setsockopt(tether->link.fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(tether->link.fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
}

bool tether_connect(struct tether *tether, const struct drive_address *drive,
                    const Offload__Open *open, struct error *err) {
    *tether =
        (struct tether){.link = {net_connect(drive->address, CONNECT_NS, err), .peer = "the drive"},
                        .place.offset = NO_PLACE,
                        .reply = call_output()};
    if (tether->link.fd < 0 || !greet(tether, drive, err))
        return false;
    if (!open)
        return true;
    set_patience(tether, 0);
    CLEANUP(arena_release) struct arena arena = {0};
    struct frame frame;
    if (!link_send_message(&tether->link, FRAME_OPEN, &open->base, err) ||
        !expect(tether, FRAME_OK, &frame, err))
        return false;
    const Offload__Opened *opened =
        message_unpack(&offload__opened__descriptor, tether->reply.data, frame.size, &arena);
    if (!opened || opened->n_input_bytes != MBWU_MAX_INPUTS)
        return link_refuse(&tether->link, &frame, err);
    memcpy(tether->input_bytes, opened->input_bytes, sizeof tether->input_bytes);
    set_patience(tether, opened->timeout_ns);
    tether->flags = opened->flags;
    tether->filters = opened->filters;
    tether->link.bytes = 0;
    return true;
}

void tether_disconnect(struct tether *tether) {
    if (tether->link.peer)
        cleanup_close(&tether->link.fd);
    call_output_release(&tether->reply);
}

bool tether_init(struct tether *tether, const struct chain_pass *pass,
                 const struct mbwu_layout *layout, struct error *err) {
    Offload__Init init = OFFLOAD__INIT__INIT;
    init.parameters = (char **)pass->settings;
    while (pass->settings && pass->settings[init.n_parameters])
        init.n_parameters++;
    init.pass = pass->number;
    if (layout)
        init.layout = (ProtobufCBinaryData){sizeof *layout, (uint8_t *)layout};
    else
        init.carried = (ProtobufCBinaryData){pass->carried_bytes, (uint8_t *)pass->carried};
    struct frame frame;
    if (!link_send_message(&tether->link, FRAME_INIT, &init.base, err) ||
        !expect(tether, FRAME_OK, &frame, err))
        return false;
    if (frame.size != sizeof tether->layout)
        return link_refuse(&tether->link, &frame, err);
    memcpy(&tether->layout, tether->reply.data, sizeof tether->layout);
    tether->received_ns = clock_now_ns();
    return true;
}

void tether_ask(struct tether *tether, const struct frame *reads, size_t count) {
    tether->unanswered += count;
    link_send_frames(&tether->link, reads, count, &(struct error){0});
}

/* A frame that had begun to arrive, but not ended, when the host came for it shows that the link
 * was at work all the while that the host was. */
bool tether_receive(struct tether *tether, struct frame *frame, struct error *err) {
    int arrived = 0;
    ioctl(tether->link.fd, FIONREAD, &arrived);
    if (!receive(tether, frame, err))
        return false;
    if (arrived == 0 || (size_t)arrived >= sizeof *frame + frame->size)
        tether->received_ns = clock_now_ns();
    if (frame->kind < FRAME_PAGE || frame->kind > FRAME_END || tether->unanswered == 0)
        return link_refuse(&tether->link, frame, err);
    tether->unanswered--;
    return true;
}

void tether_received(struct tether *tether) {
    int64_t now_ns = clock_now_ns();
    tether->busy_ns += now_ns - tether->received_ns;
    tether->received_ns = now_ns;
}

/* Until no more than `most` are unanswered, and then for as long as answers are at hand. */
static bool await_writes(struct tether *tether, unsigned most, struct error *err) {
    struct pollfd watched = {.fd = tether->link.fd, .events = POLLIN};
    for (struct frame frame;
         tether->unanswered > most || (tether->unanswered && poll(&watched, 1, 0) > 0);) {
        if (!expect(tether, FRAME_PROCESSED, &frame, err))
            return false;
        tether->unanswered--;
        tether->queued = (unsigned)MIN(frame.number, LINK_CREDITS);
    }
    return true;
}

static bool write_frame(struct tether *tether, enum frame_kind kind, const struct mbwu_page *page,
                        struct error *err) {
    if (!await_writes(tether, LINK_CREDITS - 1, err))
        return false;
    int64_t start_ns = clock_now_ns();
    tether->unanswered++;
    bool sent = link_send_page(&tether->link, (struct frame){.kind = kind}, page, err);
    tether->busy_ns += clock_now_ns() - start_ns;
    return sent;
}

bool tether_write(struct tether *tether, const void *bytes, size_t size, struct error *err) {
    return write_frame(tether, FRAME_WRITE, &(struct mbwu_page){.spans = {{bytes, .size = size}}},
                       err);
}

bool tether_write_page(struct tether *tether, const struct mbwu_page *page, struct error *err) {
    return write_frame(tether, FRAME_WRITE_PROCESS, page, err);
}

bool tether_call(struct tether *tether, struct frame command, struct frame *reply,
                 struct error *err) {
    return await_writes(tether, 0, err) && link_send(&tether->link, command, NULL, 0, err) &&
           expect(tether, FRAME_OK, reply, err);
}

bool tether_read_times(struct tether *tether, Offload__Times *times, struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct frame frame;
    if (!tether_call(tether, (struct frame){.kind = FRAME_TIMES}, &frame, err))
        return false;
    const Offload__Times *said =
        message_unpack(&offload__times__descriptor, tether->reply.data, frame.size, &arena);
    if (said)
        *times = *said;
    return said || link_refuse(&tether->link, &frame, err);
}

bool tether_locate(const struct drive_address *drive, Offload__Open open, struct place place,
                   size_t record_bytes, struct error *err) {
    CLEANUP(tether_disconnect) struct tether tether = {0};
    struct frame frame = {FRAME_LOCATE, .page = place.input, .number = place.offset};
    struct error located = {0};
    frame.label.sizes[place.input] = (uint32_t)record_bytes;
    open.functions = message_text(NULL);
    if (tether_connect(&tether, drive, &open, &located) &&
        link_send(&tether.link, frame, err->message, strlen(err->message), &located) &&
        !receive(&tether, &frame, &located) && located.status == EXIT_BAD_INPUT)
        *err = located;
    return false;
}
