/* What a device holds, and whether we put it there. For the guard. */
#pragma once

#include <stddef.h>

#include "precondition/device.h"

/* Our file systems have both; a label alone could be a user's. The prefix is "mbwu" in ASCII. */
#define CONTENTS_OUR_LABEL "mbwu"
#define CONTENTS_OUR_UUID_PREFIX "6d627775"

/* Lists in `foreign` what we did not make, or leaves it empty. A member of an LVM group or MD
 * array is refused even while that is stopped, as is a device that cannot be read. `fd` must not
 * have O_DIRECT. */
bool contents_examine(int fd, const struct device_identity *device, char *foreign, size_t size,
                      struct error *err);
