/* A campaign file, read and checked. Nothing here reaches an agent; docs/campaign.md has the keys.
 */
#pragma once

#include <jansson.h>

#include "common/document.h"
#include "controller/campaign/function.h"
#include "controller/records/records.h"
#include "controller/remote/fleet.h"
#include "precondition/precondition.h"
#include "workloads/workload.h"

enum setup { SETUP_INTEGRATED, SETUP_NETWORK, SETUP_DISAGGREGATED, SETUPS };
/* By setup, then NULL. */
extern const char *const setup_names[];

/* 0 is no limit, in this and the next. */
struct emulated_media {
    uint64_t count, size_bytes, iops, bytes_per_second;
};

struct emulated_platform {
    double cpus;
    uint64_t memory_bytes;
};

struct media {
    const struct node *node;
    size_t count;
    const char **names; /* in the agent's configuration; NULL if they are emulated */
    bool directories;   /* the names are folders, which the local agent is to offer */
    struct emulated_media emulated;
};

/* An agent, here and below, is an index into the campaign's. */
struct meter_choice {
    const struct node *node;
    size_t agent;
    const char *name;
};

/* What a platform has in one setup. */
struct outfit {
    struct figures figures; /* without media; `watts` is NAN where meters measure it */
    struct meter_choice *meters;
    size_t meter_count;
    struct media media;
    unsigned slots; /* how many of the media it may use */
};

enum platform_kind { PLATFORM_HOST, PLATFORM_EMBEDDED };

enum fabric { FABRIC_ISCSI, FABRIC_NVME_TCP };
/* By fabric, then NULL. */
extern const char *const fabric_names[];

struct platform {
    const char *name;
    const struct node *node;
    enum platform_kind kind;
    size_t agent, target;
    size_t *clients; /* they take the media in turn */
    size_t client_count;
    enum fabric fabric;
    struct emulated_platform emulate, client_emulate;
    const char *engine, *engine_options;
    /* Someone else's RESP servers, one for each medium; or NULL. Then `agent` is the client. */
    const char **servers;
    const char *server_secret;
    struct outfit outfits[SETUPS];
};

static inline bool platform_has_hash_engine(const struct platform *platform) {
    return string_equal(platform->engine, "hash");
}

/* Rising, without repeats. None at all means that a search chooses. */
struct counts {
    unsigned *values;
    size_t count;
};

enum caching { CACHING_NORMAL, CACHING_OFF };
enum reload { RELOAD_SWEEP, RELOAD_ALWAYS };

enum age { AGE_AUTO, AGE_NONE, AGE_SIZE };

struct latency_limit {
    int64_t latency_ns; /* 0 when there is none */
    double percentile;
};

struct measure {
    struct counts threads, media;
    uint64_t max_threads, max_rounds, repeats;
    int64_t round_ns, warmup_ns, idle_ns, sample_ns, max_batch_ns;
    enum age age;
    uint64_t age_bytes; /* with AGE_SIZE */
    enum caching caching;
    enum reload reload;
    double load_rate; /* records a second on each medium; 0 is unthrottled */
    bool seeded;
    uint64_t seed;
    const struct node *threads_node, *media_node, *age_node, *latency_limit_node;
    struct latency_limit latency_limit;
};

/* A section that runs an experiment of its own. */
struct study_choice {
    const struct study *study;
    const void *settings;
};

struct campaign {
    struct arena arena;
    const char *path, *name;
    const struct node *root;
    const char **warnings;
    size_t warning_count;

    const char *workload_file;
    struct properties *properties; /* NULL in a campaign of studies alone */
    struct workload *workload;
    struct workload_summary summary;
    /* With a name, the workload is this function, and the properties only drive its pages. */
    struct function_choice function;
    uint64_t function_bytes, page_bytes;
    const char *options, *options_file, *options_text;

    enum precondition_profile precondition;
    struct measure measure;
    struct timeouts timeouts;
    struct figures medium;
    const char *currency; /* of every price; NULL if none names one */
    bool setups[SETUPS];

    struct agent_address access;  /* what a URL comes with, unless it says otherwise */
    struct agent_address *agents; /* every one that is named, whether it is needed or not */
    size_t agent_count;
    struct platform *platforms;
    size_t platform_count;
    const struct platform *reference;
    struct study_choice *studies;
    size_t study_count;
};

struct campaign *campaign_load(const char *path, struct error *err);
void campaign_free(struct campaign *campaign);
/* For CLEANUP. */
void campaign_cleanup(struct campaign **campaign);

/* The platform that the scalar names; else an error at the node. */
const struct platform *campaign_find_platform(const struct campaign *campaign,
                                              const struct node *name, struct error *err);
/* Reads one whole number, or a list of them, each from 1 to `most`; "auto" and NULL give none. */
bool campaign_read_counts(struct campaign *campaign, const struct node *node, unsigned most,
                          struct counts *counts, struct error *err);
/* Prints a warning, and keeps it for the report. */
struct warner campaign_warner(struct campaign *campaign);

/* The records' fact "settings". */
json_t *campaign_settings(const struct campaign *campaign);
/* By top-level key, all that decides the results: what a resumed run must have unchanged. */
json_t *campaign_identity(const struct campaign *campaign);
