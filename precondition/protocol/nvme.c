#include "precondition/protocol/nvme.h"

#include <endian.h>
#include <stdio.h>

#include "common/memory.h"

bool nvme_check(int status, const char *what, struct error *err) {
    if (status < 0)
        return error_system(err, "%s", what);
    return status == 0 || error_set(err, "%s: %s", what, nvme_status_to_string(status, false));
}

static bool check_list(int status, const struct nvme_ns_list *list, unsigned namespace_id,
                       struct error *err) {
    if (!nvme_check(status, "it may erase other namespaces, which cannot be listed", err))
        return false;
    for (size_t i = 0; i < COUNT_OF(list->ns) && list->ns[i]; i++)
        if (le32toh(list->ns[i]) != namespace_id)
            return error_set(err, "it would also erase namespace %u", le32toh(list->ns[i]));
    return true;
}

bool nvme_check_alone(int fd, const struct nvme_id_ctrl *controller, unsigned namespace_id,
                      struct error *err) {
    if (le32toh(controller->nn) == 1)
        return true;
    struct nvme_ns_list list = {0};
    if (!check_list(nvme_identify_active_ns_list(fd, 0, &list), &list, namespace_id, err))
        return false;
    return !(le16toh(controller->oacs) & NVME_CTRL_OACS_NS_MGMT) ||
           check_list(nvme_identify_allocated_ns_list(fd, 0, &list), &list, namespace_id, err);
}

bool nvme_ask_serial(int fd, char *serial, size_t size) {
    struct nvme_id_ctrl controller = {0};
    if (nvme_identify_ctrl(fd, &controller) != 0)
        return false;
    snprintf(serial, size, "%.*s", (int)sizeof controller.sn, controller.sn);
    return true;
}
