/* What the NVMe purge methods and the guard share. Commands go to the namespace's own descriptor,
 * and the kernel finds its controller: /dev/nvme1 need not be the one behind /dev/nvme1n1. */
#pragma once

#include <libnvme.h>

#include "precondition/device.h"

/* From one of libnvme's results. False, with an error that gives the status after `what`, unless
 * it is 0. */
bool nvme_check(int status, const char *what, struct error *err);

/* False unless the drive says that it has no namespace but this one, attached or not. */
bool nvme_check_alone(int fd, const struct nvme_id_ctrl *controller, unsigned namespace_id,
                      struct error *err);
/* As the drive gives it now, padding and all; false if it does not. */
bool nvme_ask_serial(int fd, char *serial, size_t size);
