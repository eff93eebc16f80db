/* Where an agent is, and how to be let in. */
#pragma once

#include "common/memory.h"

struct agent_address {
    const char *name; /* in messages and records: "local", or HOST:PORT */
    const char *url;  /* NULL for the local agent, which mbwuctl starts */
    const char *token_file, *ca_file;

    /* Of the local agent: a configuration file and users' functions, or NULL; folders as media. */
    const char *config, *functions_dir;
    const char *const *directories;
    size_t directory_count;
};

/* Sets `name` and `url` from "local" or a URL. */
bool address_parse(const char *text, struct agent_address *address, struct arena *arena,
                   struct error *err);
