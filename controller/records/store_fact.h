/* The key of the fact that holds what a sweep's store said of itself on opening. */
#pragma once

/* A format that takes the platform and the setup. The value is as store_describe gives it. */
#define RECORDS_STORE_FACT "store/%s/%s"
