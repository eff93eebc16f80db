/* Format with user data erase, keeping the sector size and protection that the namespace has. */
#include <endian.h>

#include "precondition/protocol/nvme.h"
#include "precondition/purge/await.h"

#define TIMEOUT_MS (6 * 3600 * 1000)

static enum erase_state ask(int fd, unsigned namespace_id, double *fraction, struct error *err) {
    struct nvme_id_ns space = {0};
    if (!nvme_check(nvme_identify_ns(fd, namespace_id, &space), "cannot read its progress", err))
        return ERASE_FAILED;
    unsigned remaining_percent = space.fpi & NVME_NS_FPI_REMAINING;
    *fraction = 1 - remaining_percent / 100.0;
    return space.fpi & NVME_NS_FPI_SUPPORTED && remaining_percent ? ERASE_RUNNING : ERASE_DONE;
}

static enum purge_status run(struct purge *purge, struct error *err) {
    unsigned namespace_id = purge->device->namespace_id;
    struct nvme_id_ctrl controller = {0};
    if (!namespace_id || nvme_identify_ctrl(purge->fd, &controller) != 0 ||
        !(le16toh(controller.oacs) & NVME_CTRL_OACS_FORMAT))
        return PURGE_ABSENT;
    if (controller.fna & (NVME_CTRL_FNA_FMT_ALL_NAMESPACES | NVME_CTRL_FNA_SEC_ALL_NAMESPACES) &&
        !nvme_check_alone(purge->fd, &controller, namespace_id, err))
        return PURGE_PASSED_OVER;
    struct nvme_id_ns space = {0};
    if (!nvme_check(nvme_identify_ns(purge->fd, namespace_id, &space),
                    "cannot read the namespace's format", err))
        return PURGE_PASSED_OVER;
    struct nvme_format_nvm_args format = {.args_size = sizeof format,
                                          .fd = purge->fd,
                                          .timeout = TIMEOUT_MS,
                                          .nsid = namespace_id,
                                          .ses = NVME_FORMAT_SES_USER_DATA_ERASE,
                                          .lbaf = space.flbas & NVME_NS_FLBAS_LOWER_MASK,
                                          .lbafu = (space.flbas & NVME_NS_FLBAS_HIGHER_MASK) >> 5,
                                          .mset = (space.flbas & NVME_NS_FLBAS_META_EXT) != 0,
                                          .pi = space.dps & NVME_NS_DPS_PI_MASK,
                                          .pil = (space.dps & NVME_NS_DPS_PI_FIRST) != 0};
    int status = nvme_format_nvm(&format);
    if (!nvme_check(status, "the command failed", err))
        return status > 0 ? PURGE_PASSED_OVER : PURGE_FAILED;
    return await_erase(purge, ask, err);
}

const struct purge_method purge_nvme_format = {"NVMe format", false, run};
