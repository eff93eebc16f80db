/* What the solver is asked (docs/break-even.md): the model's times, which are typed or measured,
 * and the plan, which is everything else. */
#pragma once

#include "controller/bep/mix.h"
#include "controller/bep/quantity.h"

struct bep_system {
    const char *name;
    double host_cost; /* without drives; NAN takes it from the prices */
    uint64_t ssds, csds;
    uint64_t cores;             /* 0 takes the model's */
    struct bep_stages slowdown; /* NAN takes the model's */
};

/* At most one of the three is known. With none, the mix has to match the first system. */
struct bep_goal {
    double bytes_per_s, seconds;
    double drives; /* the throughput of that many computational drives */
};

struct bep_profile {
    const char *name;
    struct bep_model model;
    double size_bytes;   /* NAN if unknown */
    bool relative_times; /* they came from ratios, so they are not seconds */
    struct count_list targets, sweep_cores, sweep_k_limits;
    struct bep_prices prices;
    struct bep_system *systems;
    size_t system_count;
    struct bep_room room; /* no slots: no mix was asked for */
    struct bep_goal goal;
};

/* A typed profile. What it points to lives in the arena. */
bool bep_profile_read(const struct node *root, struct bep_profile *profile, struct arena *arena,
                      struct error *err);

/* A profile with no times, no prices and no size yet: one idle core, and no k_limit. */
struct bep_profile bep_profile_blank(void);
/* The plan of a measured function, which may be NULL. What the plan leaves out stays as it is in
 * `profile`, which must have its size. */
bool bep_plan_read(const struct node *plan, struct bep_profile *profile, struct arena *arena,
                   struct error *err);
