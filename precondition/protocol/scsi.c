#include "precondition/protocol/scsi.h"

#include <math.h>
#include <scsi/sg.h>
#include <sys/ioctl.h>

#include "common/memory.h"

#define STATUS_CHECK_CONDITION 2
#define DRIVER_HAS_SENSE 8
#define DESCRIPTORS_AT 8
#define DESCRIPTOR_KEY_SPECIFIC 2
#define ATTENTION_RETRIES 4

bool scsi_speaks(const struct device_identity *device) {
    AUTO_FREE char *level = device_read_attribute(device->disk, "device/scsi_level");
    return level != NULL;
}

static bool has_descriptors(const struct scsi_command *command) {
    return (command->sense[0] & 0x7f) >= 0x72;
}

static bool send_once(int fd, struct scsi_command *command, struct error *err) {
    uint8_t *sense = memset(command->sense, 0, sizeof command->sense);
    int direction = command->to_drive ? SG_DXFER_TO_DEV : SG_DXFER_FROM_DEV;
    struct sg_io_hdr request = {.interface_id = 'S',
                                .dxfer_direction = command->data ? direction : SG_DXFER_NONE,
                                .cmd_len = command->cdb_bytes,
                                .cmdp = command->cdb,
                                .dxfer_len = command->data_bytes,
                                .dxferp = command->data,
                                .mx_sb_len = sizeof command->sense,
                                .sbp = sense,
                                .timeout = 1000 * (command->timeout_s ? command->timeout_s : 60)};
    if (ioctl(fd, SG_IO, &request) != 0)
        return error_system(err, "cannot send SCSI command 0x%02x", command->cdb[0]);
    bool descriptors = has_descriptors(command);
    command->key = sense[descriptors ? 1 : 2] & 0xf;
    command->code = sense[descriptors ? 2 : 12];
    command->qualifier = sense[descriptors ? 3 : 13];
    if (request.status == STATUS_CHECK_CONDITION && request.sb_len_wr)
        return true;
    return !(request.status || request.host_status || request.driver_status & ~DRIVER_HAS_SENSE) ||
           error_set(err, "SCSI command 0x%02x got no answer (status 0x%x, host status 0x%x)",
                     command->cdb[0], request.status, request.host_status);
}

bool scsi_send(int fd, struct scsi_command *command, struct error *err) {
    /* A unit attention is news of something else, given instead of running the command. */
    for (unsigned retry = 0; send_once(fd, command, err); retry++)
        if (command->key != SENSE_UNIT_ATTENTION || retry == ATTENTION_RETRIES)
            return true;
    return false;
}

const uint8_t *scsi_find_descriptor(const struct scsi_command *command, uint8_t type,
                                    unsigned length) {
    const uint8_t *sense = command->sense;
    if (!has_descriptors(command))
        return NULL;
    for (size_t at = DESCRIPTORS_AT; at + length <= sizeof command->sense; at += 2 + sense[at + 1])
        if (sense[at] == type && 2U + sense[at + 1] >= length)
            return sense + at;
    return NULL;
}

double scsi_progress(const struct scsi_command *command) {
    const uint8_t *field = command->sense + 15;
    if (has_descriptors(command)) {
        field = scsi_find_descriptor(command, DESCRIPTOR_KEY_SPECIFIC, 8);
        field = field ? field + 4 : NULL;
    }
    return field && field[0] & 0x80 ? (field[1] << 8 | field[2]) / 65536.0 : NAN;
}

bool scsi_error(const struct scsi_command *command, const char *what, struct error *err) {
    return error_set(err, "%s (sense key 0x%x, code 0x%02x/0x%02x)", what, command->key,
                     command->code, command->qualifier);
}

enum scsi_support scsi_ask_support(int fd, uint8_t opcode, uint8_t action) {
    uint8_t answer[64] = {0};
    /* REPORT SUPPORTED OPERATION CODES, for one command. */
    struct scsi_command ask = {
        .cdb = {0xa3, 0x0c, action ? 2 : 1, opcode, 0, action, 0, 0, 0, sizeof answer},
        .cdb_bytes = 12,
        .data = answer,
        .data_bytes = sizeof answer};
    struct error unanswered;
    if (!scsi_send(fd, &ask, &unanswered) || ask.key != SENSE_NONE)
        return SCSI_UNKNOWN;
    unsigned support = answer[1] & 7, other_units = answer[1] >> 5 & 3;
    if (support != 3 && support != 5)
        return support ? SCSI_UNSUPPORTED : SCSI_UNKNOWN;
    return other_units > 1 ? SCSI_REACHES_OTHER_UNITS : SCSI_SUPPORTED;
}

bool scsi_ask_serial(int fd, char *serial, size_t size) {
    uint8_t page[256] = {0};
    /* INQUIRY, for the page of the unit's serial number. */
    struct scsi_command ask = {.cdb = {0x12, 1, 0x80, 0, sizeof page - 1},
                               .cdb_bytes = 6,
                               .data = page,
                               .data_bytes = sizeof page - 1};
    struct error unanswered;
    if (!scsi_send(fd, &ask, &unanswered) || ask.key != SENSE_NONE || page[1] != 0x80)
        return false;
    if (4U + page[3] < sizeof page)
        page[4 + page[3]] = 0;
    string_copy(serial, size, (char *)page + 4);
    return true;
}
