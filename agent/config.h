/* The agent's configuration file: what the rig's owner allows. */
#pragma once

#include <stdint.h>

#include "agent/power/meter_config.h"
#include "common/memory.h"

struct medium_config {
    const char *name;
    const char *device; /* exactly one of device and directory is set */
    const char *serial;
    bool erase;
    const char *directory;
    const char *on_device;
};

struct tls_config {
    const char *certificate, *key;
};

struct caller_config {
    const char *secret_file, *account;
    const char *secret;
};

struct offload_config {
    const char *listen; /* of a runtime that stands ready for programs; or NULL */
    uint64_t slots, memory_bytes;
    int64_t timeout_ns;
    const struct node *callers_node;
    struct caller_config *callers;
    size_t caller_count;
};

struct agent_config {
    struct arena arena;
    const char *listen;
    const char *state_dir;
    const char *token_file;
    struct tls_config tls;
    const char *data_host;
    bool emulation, user_space_initiator;
    const char *collectd_include;
    const char *functions_dir;
    struct offload_config offload;
    const struct node *media_node, *meters_node;

    const char *token; /* NULL when none is asked for */
    struct medium_config *media;
    size_t media_count;
    const struct meter_config **meters;
    size_t meter_count;
};

/* With no path, the defaults. */
bool config_load(const char *path, struct agent_config *config, struct error *err);
/* Reads the token and the callers' secrets, and refuses an address beyond loopback without a token
 * and TLS. */
bool config_secure(struct agent_config *config, struct error *err);
void config_add_directory(struct agent_config *config, const char *path);
void config_release(struct agent_config *config);

/* Both give an error that lists the names there are. */
const struct medium_config *config_find_medium(const struct agent_config *config, const char *name,
                                               struct error *err);
const struct meter_config *config_find_meter(const struct agent_config *config, const char *name,
                                             struct error *err);
