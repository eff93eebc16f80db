/* What the bridge and the job that starts it agree on. The bridge reads the job's Order from
 * descriptor 3, mounts itself on the file in the medium's folder, and prints the greeting and the
 * sector size. */
#pragma once

#define BRIDGE_FILE "lun"
#define BRIDGE_GREETING "serving sectors of "
