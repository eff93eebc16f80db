#include "offload/link/link.h"

#include <nettle/hmac.h>

#include "common/message.h"
#include "common/net.h"
#include "offload/pages/pool.h"

static bool lost(const struct link *link, struct error *err) {
    return error_system(err, "lost the connection to %s", link->peer);
}

static void hold(struct link *link, struct pace *pace, size_t size) {
    int64_t cost_ns = (int64_t)((double)size / link->bytes_per_s * (double)NS_PER_S);
    link->paced_ns += cost_ns;
    pace_wait(pace, clock_now_ns(), cost_ns);
}

/* On a paced link the frame goes ahead of its payload, as it would on a slow one. */
static bool send_parts(struct link *link, struct frame *frame, struct iovec parts[3],
                       struct error *err) {
    size_t size = parts[1].iov_len + parts[2].iov_len, ahead = link->bytes_per_s > 0 && size;
    if (size > LINK_MOST_BYTES)
        return error_set(err, "%zu bytes are too many to send at once", size);
    frame->size = (uint32_t)size;
    parts[0] = (struct iovec){frame, sizeof *frame};
    link->bytes += sizeof *frame + size;
    if (ahead && !net_send_parts(link->fd, parts, 1, NET_NO_DEADLINE))
        return lost(link, err);
    if (link->bytes_per_s > 0)
        hold(link, &link->sending, sizeof *frame + size);
    return net_send_parts(link->fd, parts + ahead, 3 - ahead, NET_NO_DEADLINE) || lost(link, err);
}

bool link_send(struct link *link, struct frame frame, const void *payload, size_t size,
               struct error *err) {
    return send_parts(link, &frame, (struct iovec[3]){[1] = {(void *)payload, size}}, err);
}

bool link_send_page(struct link *link, struct frame frame, const struct mbwu_page *page,
                    struct error *err) {
    const struct mbwu_span *spans = page->spans;
    struct iovec parts[3] = {
        [1] = {(void *)spans[0].data, spans[0].size}, [2] = {(void *)spans[1].data, spans[1].size}};
    frame.label = label_of(page);
    return send_parts(link, &frame, parts, err);
}

bool link_send_message(struct link *link, enum frame_kind kind, const ProtobufCMessage *message,
                       struct error *err) {
    CLEANUP(buffer_release) struct buffer packed = {0};
    message_pack(message, &packed);
    return link_send(link, (struct frame){.kind = kind}, packed.data, packed.length, err);
}

bool link_send_frames(struct link *link, const struct frame *frames, size_t count,
                      struct error *err) {
    struct iovec all = {(void *)frames, count * sizeof *frames};
    link->bytes += all.iov_len;
    if (link->bytes_per_s > 0)
        hold(link, &link->sending, all.iov_len);
    return net_send_parts(link->fd, &all, 1, NET_NO_DEADLINE) || lost(link, err);
}

bool link_refuse(const struct link *link, const struct frame *frame, struct error *err) {
    return error_set(err, "%s does not keep to the protocol (a frame of kind %u and %u bytes)",
                     link->peer, frame->kind, frame->size);
}

bool link_receive(struct link *link, struct frame *frame, struct error *err) {
    if (!net_receive_all(link->fd, frame, sizeof *frame, NET_NO_DEADLINE))
        return lost(link, err);
    link->bytes += sizeof *frame;
    return frame->size <= LINK_MOST_BYTES || link_refuse(link, frame, err);
}

bool link_take(struct link *link, const struct frame *frame, void *to, size_t room,
               struct error *err) {
    if (frame->size > room)
        return link_refuse(link, frame, err);
    if (!net_receive_all(link->fd, to, frame->size, NET_NO_DEADLINE))
        return lost(link, err);
    link->bytes += frame->size;
    if (link->bytes_per_s > 0 && frame->size)
        hold(link, &link->receiving, sizeof *frame + frame->size);
    return true;
}

bool link_take_output(struct link *link, const struct frame *frame, struct mbwu_output *output,
                      struct error *err) {
    output->size = 0;
    uint8_t *to = mbwu_reserve(output, frame->size + 1);
    to[frame->size] = '\0';
    output->size = frame->size;
    return link_take(link, frame, to, frame->size, err);
}

bool link_take_page(struct link *link, const struct frame *frame, uint8_t *memory,
                    struct mbwu_page *page, struct error *err) {
    if (label_bytes(&frame->label) != frame->size)
        return link_refuse(link, frame, err);
    *page = label_page(&frame->label, memory);
    return link_take(link, frame, memory, POOL_FRAME_BYTES - MBWU_SLACK_BYTES, err);
}

void *link_take_message(struct link *link, const struct frame *frame,
                        const ProtobufCMessageDescriptor *descriptor, struct arena *arena,
                        struct error *err) {
    AUTO_FREE void *packed = xcalloc(frame->size + 1, 1);
    if (!link_take(link, frame, packed, frame->size, err))
        return NULL;
    void *message = message_unpack(descriptor, packed, frame->size, arena);
    return message ? message : (link_refuse(link, frame, err), NULL);
}

void link_prove(const char *secret, const uint8_t nonce[LINK_NONCE_BYTES],
                uint8_t proof[LINK_PROOF_BYTES]) {
    struct hmac_sha256_ctx mac;
    hmac_sha256_set_key(&mac, strlen(secret), (const uint8_t *)secret);
    hmac_sha256_update(&mac, LINK_NONCE_BYTES, nonce);
    hmac_sha256_digest(&mac, LINK_PROOF_BYTES, proof);
}
