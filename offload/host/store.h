/* Summarizer's STORE. */
#pragma once

#include "offload/host/tether.h"

/* Writes the records to a new file on the drive, in page-aligned storage. A page of 0 is the usual
 * one. A failure leaves no file. */
bool host_store(const struct drive_address *drive, const char *path, const void *records,
                size_t size, size_t record_bytes, size_t page_bytes, struct error *err);
