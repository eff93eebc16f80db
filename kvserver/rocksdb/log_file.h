/* Checks a file in RocksDB's log format, which its write-ahead logs and its MANIFEST share. */
#pragma once

#include <stdint.h>

#include "common/error.h"

struct log_extent {
    uint64_t sound_bytes; /* from the start to the end of the last record before any bad one */
    bool torn;            /* what follows them is neither padding nor left from an earlier use */
    bool resumes;         /* a sound record lies somewhere beyond a bad one */
};

/* `number` is the one in the file's name. */
bool log_file_scan(int fd, uint64_t number, struct log_extent *extent, struct error *err);
