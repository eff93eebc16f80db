#include "offload/pages/stored.h"

#include <inttypes.h>

#include "common/memory.h"
#include "offload/pages/pool.h"
#include "offload/pages/records.h"

#define MAGIC "\x89MBWUPG\n"
#define FORMAT 1

struct trailer {
    uint32_t size, index;
};

/* How much of the rest the next page takes; 0 if its first record does not fit. */
static size_t next_share(const uint8_t *rest, size_t size, size_t record_bytes, size_t room) {
    return size < room ? size : records_whole(rest, room, record_bytes);
}

bool stored_make(const uint8_t *records, size_t size, size_t record_bytes, size_t page_bytes,
                 stored_writer *write, void *context, struct error *err) {
    size_t room = page_bytes - sizeof(struct trailer), share = 0;
    bool unended = record_bytes == MBWU_LINES && size && records[size - 1] != '\n';
    struct stored_header header = {"", FORMAT, (uint32_t)page_bytes, 0, size + unended};
    memcpy(header.magic, MAGIC, sizeof header.magic);
    if (record_bytes != MBWU_LINES && size % record_bytes)
        return error_input(err, "%zu bytes are not whole records of %zu", size, record_bytes);
    for (size_t at = 0; at < size; at += share, header.pages++)
        if (!(share = next_share(records + at, size - at, record_bytes, room)))
            return error_input(err, "the record at byte %zu is over %zu bytes; use larger pages",
                               at, room);
    AUTO_FREE uint8_t *page = xcalloc(page_bytes, 1);
    memcpy(page, &header, sizeof header);
    bool ok = write(context, page, page_bytes, err);
    for (size_t at = 0, index = 0; ok && at < size; at += share, index++) {
        share = next_share(records + at, size - at, record_bytes, room);
        struct trailer trailer = {(uint32_t)share, (uint32_t)index};
        memcpy(page, records + at, share);
        memset(page + share, 0, room - share);
        if (unended && at + share == size)
            page[trailer.size++] = '\n';
        memcpy(page + room, &trailer, sizeof trailer);
        ok = write(context, page, page_bytes, err);
    }
    return ok;
}

bool stored_examine(const struct reader *reader, struct stored_header *header, struct error *err) {
    uint64_t size = reader_size_bytes(reader);
    *header = (struct stored_header){0};
    if (size >= sizeof *header && !reader_read(reader, 0, header, sizeof *header, err))
        return false;
    if (memcmp(header->magic, MAGIC, sizeof header->magic) != 0)
        return *header = (struct stored_header){0}, true;
    if (header->format != FORMAT)
        return error_input(err, "%s is stored in format %u, and this version reads %d; upgrade it",
                           reader_name(reader), header->format, FORMAT);
    size_t page_bytes;
    return (header->page_bytes && pool_check_page(header->page_bytes, &page_bytes, err) &&
            size % page_bytes == 0 && size / page_bytes - 1 == header->pages &&
            header->data_bytes < size && !header->pages == !header->data_bytes) ||
           error_input(err, "%s is cut short or damaged; store it again", reader_name(reader));
}

bool stored_read(const struct reader *reader, size_t page_bytes, uint64_t index, uint8_t *page,
                 size_t *size, struct error *err) {
    struct trailer trailer;
    if (!reader_read(reader, (index + 1) * page_bytes, page, page_bytes, err))
        return false;
    memcpy(&trailer, page + page_bytes - sizeof trailer, sizeof trailer);
    *size = trailer.size;
    return (trailer.index == (uint32_t)index && trailer.size &&
            trailer.size <= page_bytes - sizeof trailer) ||
           error_input(err, "page %" PRIu64 " of %s is damaged; store it again", index + 1,
                       reader_name(reader));
}
