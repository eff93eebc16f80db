/* A study: a section of a campaign that runs an experiment of its own, after the MBWU sweeps. */
#pragma once

#include "controller/plan/plan.h"
#include "controller/run/run.h"

struct study {
    const char *key; /* in the campaign file */
    /* Returns its settings, in the campaign's arena. The platforms are read by then. */
    const void *(*read)(const struct node *section, struct campaign *campaign, struct error *err);
    /* Adds a step for each platform that it uses, so that their agents and media are checked,
     * confirmed and held. */
    void (*plan)(const void *settings, struct plan *plan);
    /* Gets those steps, in the order added. What it measures goes into the records as it arrives.
     * A resumed run calls it again unless it had returned true. */
    bool (*run)(const void *settings, struct step *const *steps, struct run *run,
                struct error *err);
};

/* Ends in NULL. */
extern const struct study *const studies[];

extern const struct study csd_study, offload_study;

/* The platform that the scalar names, if it can run functions; else an error at the node. */
const struct platform *study_find_platform(const struct campaign *campaign, const struct node *name,
                                           struct error *err);
/* Whether its CPU, memory or media are limits set in software. */
bool study_is_emulated(const struct platform *platform);
