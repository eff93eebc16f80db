/* SCSI commands through SG_IO. */
#pragma once

#include "precondition/device.h"

enum scsi_sense_key {
    SENSE_NONE = 0,
    SENSE_RECOVERED_ERROR = 1,
    SENSE_NOT_READY = 2,
    SENSE_ILLEGAL_REQUEST = 5,
    SENSE_UNIT_ATTENTION = 6,
};

struct scsi_command {
    uint8_t cdb[16];
    unsigned cdb_bytes;
    void *data;
    unsigned data_bytes;
    bool to_drive;
    unsigned timeout_s; /* 0 is a minute */
    /* The answer: all zero if the command simply succeeded. */
    uint8_t sense[96];
    uint8_t key, code, qualifier;
};

/* Only a disk that is itself SCSI: a mapping would pass commands to whatever lies beneath it. */
bool scsi_speaks(const struct device_identity *device);

/* False if the drive did not answer; a refusal is an answer. */
bool scsi_send(int fd, struct scsi_command *command, struct error *err);
/* The sense data's descriptor of that type and at least that length, or NULL. */
const uint8_t *scsi_find_descriptor(const struct scsi_command *command, uint8_t type,
                                    unsigned length);
/* How far a background operation has come, from the sense data; or NAN. */
double scsi_progress(const struct scsi_command *command);
/* False, with an error that gives the sense code after `what`. */
bool scsi_error(const struct scsi_command *command, const char *what, struct error *err);

enum scsi_support { SCSI_UNKNOWN, SCSI_UNSUPPORTED, SCSI_SUPPORTED, SCSI_REACHES_OTHER_UNITS };

/* `action` is 0 for a command without service actions. */
enum scsi_support scsi_ask_support(int fd, uint8_t opcode, uint8_t action);
/* As the drive gives it now, padding and all; false if it does not. */
bool scsi_ask_serial(int fd, char *serial, size_t size);
