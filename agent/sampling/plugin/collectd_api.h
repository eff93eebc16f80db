/* collectd's headers, as a plugin built outside its tree needs them. */
#pragma once

#define HAVE_CONFIG_H 1
#include <collectd/core/daemon/collectd.h>

#include <collectd/core/daemon/plugin.h>
#include <collectd/core/daemon/utils_cache.h>
