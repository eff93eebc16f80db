/* What kind of build the linked RocksDB is. store.h and describe.h declare the rest. */
#pragma once

#include "common/error.h"

/* Fails if the process has two memory allocators, which would crash the first writes. */
bool library_check_allocator(struct error *err);
