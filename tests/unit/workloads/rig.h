/* Real RocksDB for the driver's tests, behind a store that lets a test watch and hold up calls. */
#pragma once

#include "kvserver/engine.h"
#include "workloads/driver.h"

#define SMALL "fieldcount=2\nfieldlength=40\n"
#define RUN(...) ((struct driver_config){.phase = DRIVER_RUN, __VA_ARGS__})
#define LOAD(...) ((struct driver_config){.phase = DRIVER_LOAD, __VA_ARGS__})

struct rig {
    struct store store; /* the one to drive */
    struct store *real;
    char *folder;
    /* Called before each get ('g'), put ('p'), delete ('d') and scan ('s'), and with 'o' and no key
     * before a session opens, on the calling thread. False fails the call. May be NULL. */
    bool (*before)(char call, struct slice key);
    struct driver_tally tally; /* of the last rig_drive */
    char fault[1024];
    uint64_t inserted;
};

/* A cmocka set-up and teardown: *state is a rig with an empty store. */
int rig_setup(void **state);
int rig_teardown(void **state);

/* The store defaults to the rig's, and the threads to one. */
struct driver *rig_start(struct rig *rig, struct driver_config config);
void rig_await(struct driver *driver);
/* Runs to the end, which must come without a failure of the store, and returns the whole tally. */
const struct driver_tally *rig_drive(struct rig *rig, struct driver_config config);
void rig_load(struct rig *rig, const struct workload *workload);

struct rig_contents {
    uint64_t records;
    uint64_t digest; /* of every key and value */
};

struct rig_contents rig_read_contents(struct rig *rig);
