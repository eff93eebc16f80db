/* ATA commands, carried by SCSI's ATA PASS-THROUGH. */
#pragma once

#include "precondition/device.h"

#define ATA_BLOCK_BYTES 512

struct ata_command {
    uint8_t opcode;
    bool extended; /* a 48-bit command */
    uint16_t feature;
    void *block; /* one block of data, or NULL */
    bool to_drive;
    unsigned timeout_s; /* 0 is a minute */
    /* The drive's answer replaces these two if `wants_registers`. */
    bool wants_registers;
    uint16_t count;
    uint32_t address;
};

enum ata_outcome { ATA_DONE, ATA_REFUSED, ATA_UNANSWERED };

/* Only the words of IDENTIFY DEVICE that purging needs. */
struct ata_identity {
    uint16_t sanitize;   /* word 59 */
    uint16_t erase_time; /* word 89 */
    uint16_t security;   /* word 128 */
};

bool ata_speaks(const struct device_identity *device);
/* Fills `err` unless it is ATA_DONE. */
enum ata_outcome ata_send(int fd, struct ata_command *command, struct error *err);
bool ata_identify(int fd, struct ata_identity *identity, struct error *err);
