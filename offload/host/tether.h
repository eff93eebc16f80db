/* The host's end of one task's connection. */
#pragma once

#include "common/offload.pb-c.h"
#include "offload/link/link.h"
#include "offload/sandbox/chain.h"

struct drive_address {
    const char *address; /* HOST:PORT */
    const char *secret;
};

struct tether {
    struct link link;
    uint64_t input_bytes[MBWU_MAX_INPUTS];
    uint32_t flags; /* of the drive's function */
    bool filters;
    struct mbwu_layout layout;
    unsigned unanswered;
    unsigned queued;    /* the length of the drive's queue, at the last write that it answered */
    struct place place; /* of a malformed record that was written */
    int64_t busy_ns;    /* of the link, as far as this end can tell */
    int64_t received_ns;
    struct mbwu_output reply;
};

/* Connects, proves the secret, and opens the task unless `open` is NULL; that waits for a slot.
 * Close the tether even if this fails. */
bool tether_connect(struct tether *tether, const struct drive_address *drive,
                    const Offload__Open *open, struct error *err);
void tether_disconnect(struct tether *tether);

/* `layout` is the host's own, for a plain read; or NULL. */
bool tether_init(struct tether *tether, const struct chain_pass *pass,
                 const struct mbwu_layout *layout, struct error *err);
/* Sends reads, all at once. If the drive has gone, the next answer says why. */
void tether_ask(struct tether *tether, const struct frame *reads, size_t count);
/* The answer to a read, of which a payload must be taken. FRAME_FAILED is an error. */
bool tether_receive(struct tether *tether, struct frame *frame, struct error *err);
/* Call it once that is taken. */
void tether_received(struct tether *tether);

/* Each waits for a credit first. */
bool tether_write(struct tether *tether, const void *bytes, size_t size, struct error *err);
bool tether_write_page(struct tether *tether, const struct mbwu_page *page, struct error *err);

/* A command without a payload, after every write is answered. The reply's payload is in `reply`. */
bool tether_call(struct tether *tether, struct frame command, struct frame *reply,
                 struct error *err);
bool tether_read_times(struct tether *tether, Offload__Times *times, struct error *err);

/* Has the drive put a malformed record's place before the error's message. Always false. */
bool tether_locate(const struct drive_address *drive, Offload__Open open, struct place place,
                   size_t record_bytes, struct error *err);
