#include "offload/pages/source.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "common/memory.h"
#include "offload/pages/pool.h"

static bool measure(struct piece *piece, struct error *err) {
    uint64_t file_bytes = reader_size_bytes(piece->reader);
    bool to_end = piece->size == SOURCE_TO_END;
    if (piece->offset > file_bytes || (!to_end && piece->size > file_bytes - piece->offset))
        return error_input(err, "an extent reaches past the end of %s, which has %" PRIu64 " bytes",
                           reader_name(piece->reader), file_bytes);
    if (to_end && piece->offset == 0 && !stored_examine(piece->reader, &piece->stored, err))
        return false;
    if (to_end)
        piece->size =
            piece->stored.page_bytes ? piece->stored.data_bytes : file_bytes - piece->offset;
    return true;
}

bool source_add(struct source *source, struct reader *reader, uint64_t offset, uint64_t length,
                struct error *err) {
    struct piece piece = {reader, offset, .size = length};
    bool ok = reader && measure(&piece, err);
    if (!ok || piece.size == 0)
        return reader_close(reader), ok;
    *ARRAY_PUSH(source->pieces, source->count) = piece;
    source->size += piece.size;
    source->cached |= !reader_is_direct(reader);
    return true;
}

void source_release(struct source *source) {
    for (size_t i = 0; i < source->count; i++)
        reader_close(source->pieces[i].reader);
    free(source->pieces);
    *source = (struct source){0};
}

/* From 1; 0 if the file cannot be read. */
static uint64_t line_of(const struct piece *piece, uint64_t byte) {
    AUTO_FREE uint8_t *block = reader_allocate(PAGE_MOST_BYTES);
    struct error unread;
    uint64_t line = 1;
    for (uint64_t at = 0, index = 0; at < byte; index++) {
        size_t size = MIN(byte - at, PAGE_MOST_BYTES), page_bytes = piece->stored.page_bytes;
        if (page_bytes ? !stored_read(piece->reader, page_bytes, index, block, &size, &unread)
                       : !reader_read(piece->reader, at, block, size, &unread))
            return 0;
        const uint8_t *end = block + MIN(size, byte - at);
        for (const uint8_t *from = block; (from = memchr(from, '\n', (size_t)(end - from))); from++)
            line++;
        at += size;
    }
    return line;
}

bool source_blame(const struct source *source, uint64_t offset, size_t record_bytes,
                  struct error *err) {
    for (size_t i = 0; i < source->count; offset -= source->pieces[i++].size) {
        const struct piece *piece = &source->pieces[i];
        if (offset >= piece->size)
            continue;
        uint64_t byte = piece->offset + offset;
        uint64_t number = record_bytes ? byte / record_bytes + 1 : line_of(piece, byte);
        if (number == 0)
            return error_context(err, "%s, byte %" PRIu64, reader_name(piece->reader), byte);
        return error_context(err, "%s, %s %" PRIu64 " (byte %" PRIu64 ")",
                             reader_name(piece->reader), record_bytes ? "record" : "line", number,
                             byte);
    }
    return false;
}
