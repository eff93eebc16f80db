/* The command line of mbwuctl offload. */
#pragma once

#include "controller/remote/address.h"
#include "offload/host/division.h"

enum offload_verb { VERB_RUN, VERB_LIST, VERB_GENERATE, VERB_STORE, VERB_HELP };

struct offload_arguments {
    struct arena arena;
    enum offload_verb verb;
    const char *functions;
    const char **inputs, **outputs, **settings; /* each ends in NULL */
    size_t input_count, output_count, setting_count;
    const char *placement_text;
    struct placement placement;
    Offload__Tuning tuning;
    struct loader loader;
    struct agent_address agent;
    const char *runtime, *secret_file;
    uint64_t size_bytes, seed, record_bytes;
    bool json;
};

extern const char offload_usage[];

/* Release the arena even if this fails. */
bool offload_read_arguments(int argc, char **argv, struct offload_arguments *arguments,
                            struct error *err);
