/* A place for one store: a directory, a drive, an emulated drive, or another agent's drive. */
#pragma once

#include <sys/types.h>

#include "agent/config.h"
#include "common/message.h"

struct medium {
    struct arena arena;
    uint32_t id;
    const char *state_dir;
    const char *owner;                  /* of its undo steps */
    const struct medium_config *config; /* NULL for an emulated or a remote one */
    bool remote;
    const char *home; /* its folder under the state folder; a directory has none */
    Api__Medium info;
    const char *device_path; /* of a device that is ours to erase, else NULL */
    dev_t device;            /* that the folder is on, once prepared */
    const char *folder;      /* the mount point, or our own folder inside the directory */
    bool foreign_confirmed;
    int claim_fd, loop_fd;
};

/* Describes it, with every check that needs no change to the machine. */
struct medium *medium_inspect(const struct agent_config *config, const Api__MediumRequest *request,
                              struct error *err);
/* Keeps others off it until medium_free, and notes how to undo what jobs will do to it. */
bool medium_claim(struct medium *medium, const Api__MediumRequest *request, struct error *err);
/* Tells a job where the medium is. */
void medium_address(const struct medium *medium, Api__Order *order);
/* The undo steps are the caller's to run. An emulated drive vanishes once it is unmounted. */
void medium_free(struct medium *medium);

/* Why this agent cannot emulate media; true if it can. */
bool medium_check_emulation(const struct agent_config *config, struct error *err);
