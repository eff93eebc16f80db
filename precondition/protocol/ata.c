#include "precondition/protocol/ata.h"

#include <endian.h>

#include "common/memory.h"
#include "precondition/protocol/scsi.h"

#define IDENTIFY_DEVICE 0xec
#define STATUS_ERROR_OR_FAULT 0x21
#define DESCRIPTOR_REGISTERS 9

enum { PROTOCOL_NO_DATA = 3, PROTOCOL_IN = 4, PROTOCOL_OUT = 5 };
enum { RETURN_REGISTERS = 0x20, FROM_DRIVE = 0x08, LENGTH_IS_COUNT_OF_BLOCKS = 0x06 };

bool ata_speaks(const struct device_identity *device) {
    AUTO_FREE char *vendor = device_read_attribute(device->disk, "device/vendor");
    AUTO_FREE char *ata_page = device_read_attribute(device->disk, "device/vpd_pg89");
    return scsi_speaks(device) && (string_equal(vendor, "ATA") || ata_page);
}

static struct scsi_command wrap(const struct ata_command *command) {
    uint8_t protocol = PROTOCOL_NO_DATA, flags = command->wants_registers ? RETURN_REGISTERS : 0;
    uint16_t count = command->count;
    uint32_t address = command->address;
    if (command->block) {
        protocol = command->to_drive ? PROTOCOL_OUT : PROTOCOL_IN;
        flags |= LENGTH_IS_COUNT_OF_BLOCKS | (command->to_drive ? 0 : FROM_DRIVE);
        count = 1;
    }
    return (struct scsi_command){.cdb = {0x85, protocol << 1 | command->extended, flags,
                                         command->feature >> 8, command->feature, count >> 8, count,
                                         address >> 24, address, 0, address >> 8, 0, address >> 16,
                                         0x40, command->opcode},
                                 .cdb_bytes = 16,
                                 .data = command->block,
                                 .data_bytes = command->block ? ATA_BLOCK_BYTES : 0,
                                 .to_drive = command->to_drive,
                                 .timeout_s = command->timeout_s};
}

enum ata_outcome ata_send(int fd, struct ata_command *command, struct error *err) {
    struct scsi_command carrier = wrap(command);
    if (!scsi_send(fd, &carrier, err))
        return ATA_UNANSWERED;
    const uint8_t *registers = scsi_find_descriptor(&carrier, DESCRIPTOR_REGISTERS, 14);
    if (carrier.key > SENSE_RECOVERED_ERROR ||
        (registers && registers[13] & STATUS_ERROR_OR_FAULT)) {
        error_fill(err, EXIT_FAILED, 0, "the drive rejected ATA command 0x%02x", command->opcode);
        return ATA_REFUSED;
    }
    if (!command->wants_registers)
        return ATA_DONE;
    if (!registers) {
        error_fill(err, EXIT_FAILED, 0, "the adapter does not pass on the drive's status");
        return ATA_UNANSWERED;
    }
    command->count = registers[4] << 8 | registers[5];
    command->address = registers[9] << 8 | registers[7];
    return ATA_DONE;
}

bool ata_identify(int fd, struct ata_identity *identity, struct error *err) {
    uint16_t words[ATA_BLOCK_BYTES / 2] = {0};
    struct ata_command command = {.opcode = IDENTIFY_DEVICE, .block = words};
    if (ata_send(fd, &command, err) != ATA_DONE)
        return false;
    *identity = (struct ata_identity){le16toh(words[59]), le16toh(words[89]), le16toh(words[128])};
    return true;
}
