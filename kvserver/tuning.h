/* An engine's own options, written as "policy=bts;cores=0-3". docs/kvserver.md lists them. */
#pragma once

#include "kvserver/background/scheduler.h"
#include "kvserver/cores.h"

#define TUNING_DEFAULT_BLOCK_BYTES 4096

enum tuning_engine { TUNING_HASH = 1, TUNING_ROCKSDB = 2 };

struct tuning {
    struct core_list cores, background_cores; /* empty unless given */
    enum policy policy;
    uint64_t window_requests;
    uint64_t chunk_bytes, table_bytes, queue_bytes;
    uint64_t size_bytes, block_bytes; /* 0 unless given */
    bool salvage;
};

/* `text` may be NULL. It does not look at this machine, as the store may be on another. */
bool tuning_parse(const char *text, enum tuning_engine engine, struct tuning *tuning,
                  struct error *err);
