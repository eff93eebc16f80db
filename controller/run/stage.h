/* One step's media and limits, made ready for jobs. After a failure nothing needs undoing here: the
 * run ends, and closing its sessions undoes everything. */
#pragma once

#include "controller/remote/jobs.h"
#include "controller/run/run.h"

/* The place of one medium. */
struct bay {
    struct drive *drive;
    uint32_t medium; /* for Job.medium, on the platform's agent */
    Api__Prepared *prepared;
    Api__Export *export; /* in the disaggregated setup, once attached */
};

struct stage {
    struct arena arena;
    struct run *run;
    const struct step *step;
    struct rig *rig, *client; /* `client`, the first, is NULL in the integrated setup */
    struct bay *bays;         /* one for each of the step's slots */
    struct rig *target;       /* in the disaggregated setup, as are the jobs, by bay */
    struct remote_job **exports, **attachments;
};

/* Records the step's platform and makes its emulated media. Release the stage even if this fails.
 */
bool stage_open(struct run *run, const struct step *step, struct stage *stage, struct error *err);
/* Preconditions the first `count` media, all at once, and leaves each with an empty file system or
 * raw store. No job may be using them. */
bool stage_prepare(struct stage *stage, unsigned count, unsigned repeat, struct error *err);
/* Gives a group these CPU and memory limits, and the caps of the media if it is the one that
 * reaches them. The target's group is on the target, and any other on the platform. It must hold no
 * job. */
bool stage_limit(struct stage *stage, Api__Group group, const struct emulated_platform *limits,
                 struct error *err);
/* Gives the emulated and the attached media back. No job may be using them. */
bool stage_close(struct stage *stage, struct error *err);
void stage_release(struct stage *stage);

/* The engine of one medium's store, and whether it is on the device itself. */
Api__Store *stage_store(const struct stage *stage, unsigned index, struct arena *arena);
bool stage_is_raw(const struct stage *stage, unsigned index);
/* The agent that generates the load on one medium. */
struct rig *stage_generator(const struct stage *stage, size_t index);
/* Gives one medium back to its agent. */
struct remote_job *stage_start_release(struct stage *stage, struct rig *rig, uint32_t medium,
                                       unsigned index, struct error *err);
/* Starts a job with a label such as "the load of medium 'ssd0'". */
struct remote_job *stage_start_job(struct stage *stage, struct rig *rig, Api__Job *spec,
                                   const char *what, unsigned index, struct error *err);
/* Waits until the jobs are done, and frees them. */
bool stage_finish_jobs(struct remote_job **jobs, size_t count, struct error *err);
