/* What a command line in YCSB's form asks for. */
#pragma once

#include "common/memory.h"
#include "workloads/driver.h"

enum binding { BINDING_BASIC, BINDING_ROCKSDB, BINDING_RESP, BINDING_REDIS };
enum exporter_kind { EXPORTER_TEXT, EXPORTER_JSON, EXPORTER_JSON_ARRAY };
enum latency_interval { INTERVAL_OP, INTERVAL_INTENDED, INTERVAL_BOTH };
enum measurement_type {
    MEASURE_HDR,
    MEASURE_BUCKETS,
    MEASURE_HDR_AND_BUCKETS,
    MEASURE_HDR_AND_RAW,
    MEASURE_TIME_SERIES,
    MEASURE_RAW,
};

struct server_login {
    const char *host, *user, *password;
    uint64_t port;
};

struct client {
    struct arena arena;
    struct properties *properties;
    enum driver_phase phase;
    enum binding binding;

    uint64_t operations;
    uint64_t threads;
    double target;
    double time_limit_s;
    bool spin;
    uint64_t seed;

    bool status;
    double status_interval_s;
    const char *label;
    bool track_process;
    enum exporter_kind exporter;
    const char *export_path; /* NULL is standard output, here and in raw_path */

    enum measurement_type type;
    enum latency_interval interval;
    const double *percentiles; /* ends in NAN */
    bool list_buckets;
    bool hdr_log;
    const char *hdr_prefix;
    uint64_t buckets;
    uint64_t granularity_ms;
    const char *raw_path;
    bool raw_only;
    bool track_each_error;
    const char *tracked_errors;

    struct {
        bool verbose, count, random_delay;
        double delay_ms;
    } basic;
    struct {
        const char *dir, *options_path, *options;
        unsigned caching_off;
        bool sync, settle;
    } rocksdb;
    struct {
        struct server_login login;
        double timeout_s;
    } resp;
    struct {
        struct server_login login;
        uint64_t timeout_ms; /* 0 is none */
        bool cluster, tls;
    } redis;
};

/* From the words after `ycsb`, which start at argv[1]. Release the client even after a failure. */
bool client_read(struct client *client, int argc, char **argv, struct error *err);
void client_release(struct client *client);
/* From the properties that are not the client's own. */
struct workload *client_make_workload(const struct client *client, struct error *err);

/* In arguments.c: the phase, the binding and the properties. */
bool client_read_arguments(struct client *client, int argc, char **argv, struct error *err);
const char *client_binding_name(enum binding binding);
