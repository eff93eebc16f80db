/* The plan held against the rigs: every agent reached, every medium and meter looked at, and
 * nothing changed. */
#pragma once

#include "controller/plan/plan.h"

/* A medium of an agent's configuration, or one that a platform emulates. */
struct drive {
    struct rig *rig;
    const char *name;
    const struct platform *emulator; /* NULL for a configured one */
    Api__MediumRequest request;
    const Api__Medium *info;
    bool differs; /* from the typical drive, as the unit's check of the drives has found */
    double fill_bytes, load_bytes; /* that the whole campaign writes to it */
};

struct survey {
    struct campaign *campaign;
    struct plan plan;
    struct fleet *fleet;
    struct rig **rigs; /* by the campaign's agents; NULL for one that is not needed */
    struct drive **drives;
    size_t drive_count;
    double idle_s; /* 0 without meters */
};

/* Release the survey even if this fails. */
bool survey_take(struct campaign *campaign, struct survey *survey, struct error *err);
void survey_release(struct survey *survey);

/* The step's medium `index`. */
struct drive *survey_drive(const struct survey *survey, const struct step *step, unsigned index);
/* Holds it, in its agent's session, under a new request.id. `info` then describes it as held. */
bool drive_claim(struct drive *drive, struct error *err);
/* Asks the user about every drive that will be erased. */
bool survey_confirm(struct survey *survey, bool yes, bool erase_foreign, struct error *err);

/* The steps with their durations, and the bytes that each drive will take. */
void survey_describe(const struct survey *survey, struct buffer *out);
