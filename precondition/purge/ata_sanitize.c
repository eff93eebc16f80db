#include "precondition/protocol/ata.h"
#include "precondition/purge/await.h"

#define SANITIZE_DEVICE 0xb4

enum { HAS_SANITIZE = 1 << 12, HAS_CRYPTO_SCRAMBLE = 1 << 13, HAS_BLOCK_ERASE = 1 << 15 };
enum { FEATURE_STATUS = 0, FEATURE_CRYPTO_SCRAMBLE = 0x11, FEATURE_BLOCK_ERASE = 0x12 };
/* The drive wants these in the address, as proof of intent: "Cryp" and "BkEr". */
enum { KEY_CRYPTO_SCRAMBLE = 0x43727970, KEY_BLOCK_ERASE = 0x426b4572 };
enum { STATE_FROZEN = 1 << 13, STATE_RUNNING = 1 << 14, STATE_SUCCEEDED = 1 << 15 };
enum { MAY_LEAVE_FAILED_STATE = 1 << 4 };

static bool read_status(int fd, struct ata_command *status, struct error *err) {
    *status = (struct ata_command){.opcode = SANITIZE_DEVICE,
                                   .extended = true,
                                   .feature = FEATURE_STATUS,
                                   .wants_registers = true};
    return ata_send(fd, status, err) == ATA_DONE;
}

static enum erase_state ask(int fd, unsigned namespace_id, double *fraction, struct error *err) {
    (void)namespace_id;
    struct ata_command status;
    if (!read_status(fd, &status, err)) {
        error_prepend(err, "the erase failed");
        return ERASE_FAILED;
    }
    *fraction = status.address / 65536.0;
    if (status.count & STATE_RUNNING)
        return ERASE_RUNNING;
    error_fill(err, EXIT_FAILED, 0, "the drive says that the erase failed");
    return status.count & STATE_SUCCEEDED ? ERASE_DONE : ERASE_FAILED;
}

static enum purge_status run(struct purge *purge, struct error *err) {
    struct ata_identity identity;
    if (!purge->ata || !ata_identify(purge->fd, &identity, err) ||
        !(identity.sanitize & HAS_SANITIZE) ||
        !(identity.sanitize & (HAS_BLOCK_ERASE | HAS_CRYPTO_SCRAMBLE)))
        return PURGE_ABSENT;
    /* Start nothing whose end we could not see. */
    struct ata_command status;
    if (!read_status(purge->fd, &status, err))
        return PURGE_PASSED_OVER;
    if (status.count & STATE_FROZEN) {
        error_fill(err, EXIT_FAILED, 0, PURGE_ATA_FROZEN);
        return PURGE_PASSED_OVER;
    }
    bool blocks = identity.sanitize & HAS_BLOCK_ERASE;
    struct ata_command start = {.opcode = SANITIZE_DEVICE,
                                .extended = true,
                                .feature = blocks ? FEATURE_BLOCK_ERASE : FEATURE_CRYPTO_SCRAMBLE,
                                .count = MAY_LEAVE_FAILED_STATE,
                                .address = blocks ? KEY_BLOCK_ERASE : KEY_CRYPTO_SCRAMBLE};
    enum ata_outcome outcome = ata_send(purge->fd, &start, err);
    if (outcome != ATA_DONE)
        return outcome == ATA_REFUSED ? PURGE_PASSED_OVER : PURGE_FAILED;
    return await_erase(purge, ask, err);
}

const struct purge_method purge_ata_sanitize = {"ATA sanitize", false, run};
