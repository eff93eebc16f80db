/* Security erase works only on a drive with a password, and one left with a password locks at its
 * next power-on. A finished erase removes it; on every other path we do, and ask the drive whether
 * it is gone. Nothing between setting and removing it heeds an interrupt. */
#include <sys/param.h>

#include "common/memory.h"
#include "precondition/protocol/ata.h"
#include "precondition/purge/purge.h"

enum {
    SET_PASSWORD = 0xf1,
    UNLOCK = 0xf2,
    ERASE_PREPARE = 0xf3,
    ERASE_UNIT = 0xf4,
    DISABLE_PASSWORD = 0xf6,
};
enum { SUPPORTED = 1, ENABLED = 2, LOCKED = 4, FROZEN = 8 };

#define DEFAULT_ERASE_MINUTES 720
#define LONGEST_TIMEOUT_S (7 * 24 * 3600)

static enum ata_outcome send_password(int fd, uint8_t opcode, unsigned timeout_s,
                                      struct error *err) {
    /* The first word's zeros mean the user's password, not the master's, and a normal erase. */
    char block[ATA_BLOCK_BYTES] = "\0\0" PURGE_ATA_PASSWORD;
    struct ata_command command = {
        .opcode = opcode, .block = block, .to_drive = true, .timeout_s = timeout_s};
    return ata_send(fd, &command, err);
}

/* True if the drive then has no password. */
static bool remove_password(int fd) {
    struct ata_identity identity;
    struct error ignored;
    bool known = ata_identify(fd, &identity, &ignored);
    if (known && !(identity.security & ENABLED))
        return true;
    if (!known || identity.security & LOCKED)
        send_password(fd, UNLOCK, 0, &ignored);
    send_password(fd, DISABLE_PASSWORD, 0, &ignored);
    return ata_identify(fd, &identity, &ignored) && !(identity.security & ENABLED);
}

/* Generous, because a time-out resets the drive in mid-erase. */
static unsigned erase_timeout_s(uint16_t erase_time) {
    bool wide = erase_time & 0x8000;
    unsigned minutes = 2 * (erase_time & (wide ? 0x7fff : 0xff));
    if (minutes == 0 || (!wide && minutes == 2 * 0xff))
        minutes = DEFAULT_ERASE_MINUTES;
    return MIN(60 * (2 * minutes + 60), LONGEST_TIMEOUT_S);
}

static enum purge_status erase(int fd, const struct ata_identity *identity, struct error *err) {
    if (send_password(fd, SET_PASSWORD, 0, err) != ATA_DONE ||
        ata_send(fd, &(struct ata_command){.opcode = ERASE_PREPARE}, err) != ATA_DONE)
        return PURGE_PASSED_OVER;
    enum ata_outcome outcome =
        send_password(fd, ERASE_UNIT, erase_timeout_s(identity->erase_time), err);
    if (outcome == ATA_DONE)
        return PURGE_OK;
    return outcome == ATA_REFUSED ? PURGE_PASSED_OVER : PURGE_FAILED;
}

static enum purge_status run(struct purge *purge, struct error *err) {
    struct ata_identity identity;
    if (!purge->ata || !ata_identify(purge->fd, &identity, err) || !(identity.security & SUPPORTED))
        return PURGE_ABSENT;
    if (identity.security & FROZEN) {
        error_fill(err, EXIT_FAILED, 0, PURGE_ATA_FROZEN);
        return PURGE_PASSED_OVER;
    }
    /* Ours may be left from a run that was killed. */
    if (!remove_password(purge->fd)) {
        error_fill(err, EXIT_FAILED, 0, "the drive has a password that is not ours");
        return PURGE_PASSED_OVER;
    }
    enum purge_status status = erase(purge->fd, &identity, err);
    if (remove_password(purge->fd))
        return status;
    error_fill(err, EXIT_FAILED, 0,
               "the drive still has the password '%s', and will lock when it is next powered on; "
               "remove it with hdparm --security-disable %s /dev/%s",
               PURGE_ATA_PASSWORD, PURGE_ATA_PASSWORD, purge->device->name);
    return PURGE_FAILED;
}

const struct purge_method purge_ata_security = {"ATA security erase", false, run};
