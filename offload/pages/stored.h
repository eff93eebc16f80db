/* Summarizer's page-aligned storage, in which no record crosses a page. docs/offload.md has the
 * format. */
#pragma once

#include "offload/mbwu/function.h"
#include "offload/pages/reader.h"

struct stored_header {
    char magic[8];
    uint32_t format, page_bytes;
    uint64_t pages, data_bytes; /* both without this, the first page */
};

/* Gives the file's pages to `write`, one at a time. A last line gets its missing end. */
typedef bool stored_writer(void *context, const void *page, size_t size, struct error *err);
bool stored_make(const uint8_t *records, size_t size, size_t record_bytes, size_t page_bytes,
                 stored_writer *write, void *context, struct error *err);

/* Leaves `page_bytes` 0 for an ordinary file. */
bool stored_examine(const struct reader *reader, struct stored_header *header, struct error *err);
/* Reads page `index`, from 0, and gives how many bytes at its start are records. */
bool stored_read(const struct reader *reader, size_t page_bytes, uint64_t index, uint8_t *page,
                 size_t *size, struct error *err);
