/* The data connection between a host and a drive: 64-byte frames, each followed by its payload.
 * docs/offload.md has the order in which they go. One thread may send while another receives. */
#pragma once

#include <protobuf-c/protobuf-c.h>

#include "common/memory.h"
#include "offload/link/pace.h"
#include "offload/pages/label.h"

#define LINK_VERSION 1
/* The reads or writes that a host may have unanswered: its credits. */
#define LINK_CREDITS 32
#define LINK_MOST_BYTES ((size_t)65 << 20)
#define LINK_NONCE_BYTES 32
#define LINK_PROOF_BYTES 32
#define LINK_MOST_THREADS 64

enum frame_kind {
    /* From the drive. */
    FRAME_HELLO = 1, /* `number` is the version; the payload a nonce */
    FRAME_OK,
    FRAME_FAILED,    /* text; nothing follows it */
    FRAME_WAITING,   /* for a slot */
    FRAME_PAGE,      /* as it was read, or as it was filtered */
    FRAME_PROCESSED, /* the function's output; after a write, `number` is the queue's length */
    FRAME_END,       /* the pass had no page left for this read */
    /* From the host. */
    FRAME_PROOF = 32,
    FRAME_OPEN,
    FRAME_INIT, /* its reply is the layout */
    FRAME_READ,
    FRAME_READ_PROCESS,
    FRAME_READ_FILTER,
    FRAME_READ_STREAM,
    FRAME_READ_DISCARD, /* times the medium alone */
    FRAME_WRITE,
    FRAME_WRITE_PROCESS,
    FRAME_SYNC,
    FRAME_FINAL, /* its reply is what the drive's function saved, or with FLAG_FINISH finished */
    FRAME_TIMES,
    FRAME_LOCATE, /* the payload is a message; the reply, a failure with that at its place */
};

enum frame_flag {
    FLAG_DYNAMIC = 1,   /* a read's page may go to the host when the queue is full */
    FLAG_FINISH = 2,    /* of FRAME_FINAL */
    FLAG_AGAIN = 4,     /* of its reply */
    FLAG_BAD_INPUT = 8, /* of FRAME_FAILED, whose `page` is an input and `number` a place in it */
};

struct frame {
    uint16_t kind, flags;
    uint32_t size;
    uint64_t page, number;
    struct label label;
};

_Static_assert(sizeof(struct frame) == 64, "the frame is part of the protocol");

struct link {
    int fd;
    const char *peer;   /* for messages */
    double bytes_per_s; /* unless 0, each direction is held to this */
    struct pace sending, receiving;
    _Atomic int64_t paced_ns;
    _Atomic uint64_t bytes;
};

/* These set the frame's size, and the second its label. */
bool link_send(struct link *link, struct frame frame, const void *payload, size_t size,
               struct error *err);
bool link_send_page(struct link *link, struct frame frame, const struct mbwu_page *page,
                    struct error *err);
bool link_send_message(struct link *link, enum frame_kind kind, const ProtobufCMessage *message,
                       struct error *err);

/* Several without payloads, in one call. */
bool link_send_frames(struct link *link, const struct frame *frames, size_t count,
                      struct error *err);

bool link_receive(struct link *link, struct frame *frame, struct error *err);
/* One of these takes the frame's payload. The output is replaced, and ends in an uncounted NUL. */
bool link_take(struct link *link, const struct frame *frame, void *to, size_t room,
               struct error *err);
bool link_take_output(struct link *link, const struct frame *frame, struct mbwu_output *output,
                      struct error *err);
/* The page is put in a pool's frame, and points into `frame` too. */
bool link_take_page(struct link *link, const struct frame *frame, uint8_t *memory,
                    struct mbwu_page *page, struct error *err);
void *link_take_message(struct link *link, const struct frame *frame,
                        const ProtobufCMessageDescriptor *descriptor, struct arena *arena,
                        struct error *err);
/* False, with the error for a frame that has no place here. */
bool link_refuse(const struct link *link, const struct frame *frame, struct error *err);

/* What shows that a host knows a secret, without giving it away. */
void link_prove(const char *secret, const uint8_t nonce[LINK_NONCE_BYTES],
                uint8_t proof[LINK_PROOF_BYTES]);
