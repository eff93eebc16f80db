/* One task's pages on their way through a drive: medium, function and link, each with threads of
 * its own, so that they overlap. Every read or write of the host holds one of LINK_CREDITS tickets
 * until it is answered, which bounds the memory. */
#pragma once

#include "common/offload.pb-c.h"
#include "offload/drive/credits.h"
#include "offload/link/link.h"
#include "offload/pages/pager.h"
#include "offload/pages/sink.h"
#include "offload/sandbox/chain.h"

/* All of it is the caller's, which may use it while the pipeline is drained. */
struct pipeline_parts {
    struct link *link;
    struct credits *credits;
    Offload__Tuning tuning;
    struct pool pool;
    struct source sources[MBWU_MAX_INPUTS];
    struct pager *pager; /* NULL on the write path */
    struct sink sink;
    struct mbwu_layout layout;
    struct chain *chains[LINK_MOST_THREADS];
    size_t chain_count; /* 0 for plain reads and writes */
};

struct pipeline;

struct pipeline *pipeline_start(struct pipeline_parts *parts, struct error *err);
/* Shut the link down first. */
void pipeline_stop(struct pipeline *pipeline);

/* These are for the one thread that receives commands, and are false after a failure anywhere. The
 * pipeline itself tells the host of that. */

/* Takes a read or a write, with its payload. */
bool pipeline_submit(struct pipeline *pipeline, const struct frame *command, struct error *err);
/* Waits until every command is answered. */
bool pipeline_drain(struct pipeline *pipeline, struct error *err);
bool pipeline_sync(struct pipeline *pipeline, struct error *err);
/* Only while drained. */
void pipeline_read_times(const struct pipeline *pipeline, Offload__Times *times);
/* Has the host told of the first failure. */
void pipeline_fail(struct pipeline *pipeline, const struct error *failure);

/* Sends FRAME_FAILED. */
void link_send_failure(struct link *link, const struct error *failure, struct place place);
