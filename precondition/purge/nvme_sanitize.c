/* Sanitize erases the whole drive, whatever namespace it is sent through. Its overwrite action is
 * not used, since that leaves the flash written rather than fresh. */
#include <endian.h>

#include "precondition/protocol/nvme.h"
#include "precondition/purge/await.h"

static enum erase_state ask(int fd, unsigned namespace_id, double *fraction, struct error *err) {
    (void)namespace_id;
    struct nvme_sanitize_log_page log = {0};
    if (!nvme_check(nvme_get_log_sanitize(fd, false, &log), "cannot read its progress", err))
        return ERASE_FAILED;
    /* The higher bits count passes and tell of other things. */
    switch (le16toh(log.sstat) & NVME_SANITIZE_SSTAT_STATUS_MASK) {
    case NVME_SANITIZE_SSTAT_STATUS_IN_PROGESS:
        *fraction = le16toh(log.sprog) / 65536.0;
        return ERASE_RUNNING;
    case NVME_SANITIZE_SSTAT_STATUS_COMPLETE_SUCCESS:
    case NVME_SANITIZE_SSTAT_STATUS_ND_COMPLETE_SUCCESS:
        return ERASE_DONE;
    default:
        error_fill(err, EXIT_FAILED, 0,
                   "the drive says that the erase failed (status 0x%x); if it now refuses I/O, "
                   "nvme sanitize --sanact=1 ends that state",
                   le16toh(log.sstat));
        return ERASE_FAILED;
    }
}

static enum purge_status run(struct purge *purge, struct error *err) {
    unsigned namespace_id = purge->device->namespace_id;
    struct nvme_id_ctrl controller = {0};
    if (!namespace_id || nvme_identify_ctrl(purge->fd, &controller) != 0)
        return PURGE_ABSENT;
    uint32_t abilities = le32toh(controller.sanicap);
    if (!(abilities & (NVME_CTRL_SANICAP_BES | NVME_CTRL_SANICAP_CES)))
        return PURGE_ABSENT;
    if (!nvme_check_alone(purge->fd, &controller, namespace_id, err))
        return PURGE_PASSED_OVER;
    struct nvme_sanitize_nvm_args start = {.args_size = sizeof start,
                                           .fd = purge->fd,
                                           .sanact = abilities & NVME_CTRL_SANICAP_BES
                                                         ? NVME_SANITIZE_SANACT_START_BLOCK_ERASE
                                                         : NVME_SANITIZE_SANACT_START_CRYPTO_ERASE,
                                           .ause = true};
    int status = nvme_sanitize_nvm(&start);
    if (!nvme_check(status, "the command failed", err))
        return status > 0 ? PURGE_PASSED_OVER : PURGE_FAILED;
    return await_erase(purge, ask, err);
}

const struct purge_method purge_nvme_sanitize = {"NVMe sanitize", false, run};
