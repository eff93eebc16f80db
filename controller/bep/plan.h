/* The keys that a typed profile and a campaign's plan share. Only their two readers use this. */
#pragma once

#include "common/options.h"
#include "controller/bep/profile.h"

#define PLAN_MOST_CORES 1e6

struct plan_host {
    uint64_t cores, k_limit;
    struct bep_stages slowdown;
};

struct plan_nodes {
    const struct node *target, *sweep, *prices, *systems, *mix;
};

extern const struct option_row plan_slowdown_rows[];

/* Rows for a struct with these two as its members `machine` and `plan`. */
#define PLAN_HOST_ROWS(type)                                          \
    {"cores",                                                         \
     OPTION_COUNT,                                                    \
     offsetof(type, machine.cores),                                   \
     "the host's cores that compute",                                 \
     .min = 1,                                                        \
     .max = PLAN_MOST_CORES},                                         \
        {"k_limit",                                                   \
         OPTION_COUNT,                                                \
         offsetof(type, machine.k_limit),                             \
         "the drives that fill the host's bus",                       \
         .min = 1,                                                    \
         .max = 1e9},                                                 \
    {                                                                 \
        "slowdown", OPTION_SECTION, offsetof(type, machine.slowdown), \
            .section = plan_slowdown_rows                             \
    }
#define PLAN_ROW(type, key) \
    { #key, OPTION_NODE, .offset = offsetof(type, plan.key) }
#define PLAN_ROWS(type)                                                    \
    PLAN_ROW(type, target), PLAN_ROW(type, sweep), PLAN_ROW(type, prices), \
        PLAN_ROW(type, systems), PLAN_ROW(type, mix)

void plan_apply_host(const struct plan_host *host, struct bep_model *model);
bool plan_apply(const struct plan_nodes *nodes, struct bep_profile *profile, struct arena *arena,
                struct error *err);
