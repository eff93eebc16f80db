/* What a campaign will do, and for how long. The plan follows from the campaign alone. */
#pragma once

#include "controller/campaign/campaign.h"

/* One platform's turn: a sweep in one setup, or its part in a study. */
struct step {
    const struct platform *platform;
    enum setup setup;
    const char *name;    /* its setup in the records: "unit", a setup's name, or a study's own */
    unsigned slots;      /* how many media it uses */
    double data_bytes;   /* that it puts on each */
    unsigned prepares;   /* how often it expects to purge them */
    double expected_s;   /* but for preconditioning, whose time the survey adds */
    double ageing_s;     /* the part of that which ages its stores */
    double ageing_bytes; /* that ageing is expected to write to each medium after each load */
    double longest_s;    /* likewise, if nothing is ever steady and no search ends early */

    struct function_list functions; /* that its platform's agent must have */

    bool unit, caching_off;
    unsigned points;                  /* expected */
    const struct study_choice *study; /* set by plan_make; NULL for a sweep */
};

struct plan {
    struct arena arena;
    const struct campaign *campaign;
    struct step **steps;
    size_t step_count;
};

/* The speeds that the plan assumes of a drive, since nothing has been measured yet. */
#define PLAN_FILL_BYTES_PER_S 500e6
#define PLAN_LOAD_BYTES_PER_S 50e6

/* An experiment has at least this many spells, and a spell is at most this long unless the store's
 * cycle needs more. */
#define PLAN_SPELLS 16
#define PLAN_LONGEST_SPELL_S 2.0

/* The search for the highest rate within a latency limit ends within 1/64 of the peak. */
#define PLAN_RATE_POINTS 6

void plan_make(const struct campaign *campaign, struct plan *plan);
void plan_release(struct plan *plan);
/* Copies the step. A longest_s of 0 becomes its expected_s. */
struct step *plan_add(struct plan *plan, struct step step);

const struct outfit *step_outfit(const struct step *step);
/* The agent whose media it uses. */
size_t step_holder(const struct step *step);
/* Whether caches may serve its reads. */
bool step_is_cached(const struct step *step);
/* The next number of media after those tried, or 0. Numbers under `least` are left out, unless that
 * would leave none. */
struct search_point;
unsigned step_next_media(const struct step *step, const struct measure *measure,
                         const struct search_point *tried, size_t count, unsigned least);

/* How many of the platform's clients the step can give work to. */
size_t step_clients(const struct step *step);
