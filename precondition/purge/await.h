/* Waiting for an erase that goes on inside the drive after its command has returned. */
#pragma once

#include "precondition/purge/purge.h"

enum erase_state { ERASE_RUNNING, ERASE_DONE, ERASE_FAILED };

/* Asks the drive once. It sets the fraction done if the drive says, and the error if it failed. */
typedef enum erase_state erase_question(int fd, unsigned namespace_id, double *fraction,
                                        struct error *err);

/* PURGE_OK only once the drive says that it has finished. */
enum purge_status await_erase(struct purge *purge, erase_question *ask, struct error *err);

/* Sends a SCSI command that starts such an erase, and waits for it. */
struct scsi_command;
enum purge_status await_scsi_erase(struct purge *purge, struct scsi_command *start,
                                   struct error *err);
