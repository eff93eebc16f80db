/* Samples come at a near-constant step and change little, so each is stored as the change in its
 * step and as the bytes in which its value differs from the last. Times use unsigned arithmetic,
 * which wraps, so any time survives the trip. */
#include "controller/records/chunk.h"

#define HAS_NOTE 0x80
#define LONGEST_SAMPLE (10 + 1 + 8)

static uint8_t *put_signed(uint8_t *out, uint64_t value) {
    uint64_t folded = (value << 1) ^ (0 - (value >> 63));
    for (; folded >= 0x80; folded >>= 7)
        *out++ = (uint8_t)(folded | 0x80);
    *out++ = (uint8_t)folded;
    return out;
}

/* An empty note stands for the last one again: a meter that is down says the same for hours. */
static void put_note(struct chunk *chunk, const char *note) {
    if (chunk->note_at && string_equal(chunk->bytes.data + chunk->note_at, note))
        note = "";
    else
        chunk->note_at = chunk->bytes.length;
    buffer_append(&chunk->bytes, note, strlen(note) + 1);
}

void chunk_append(struct chunk *chunk, int64_t at_ns, double value, const char *note) {
    uint64_t bits, step_ns = (uint64_t)at_ns - (uint64_t)chunk->last_ns;
    memcpy(&bits, &value, sizeof bits);
    uint64_t change = bits ^ chunk->bits;
    unsigned skipped = change ? (unsigned)__builtin_ctzll(change) / 8 : 0;
    unsigned length = change ? 8 - skipped - (unsigned)__builtin_clzll(change) / 8 : 0;
    bool noted = note && *note;

    uint8_t *start = (uint8_t *)buffer_reserve(&chunk->bytes, LONGEST_SAMPLE);
    uint8_t *out = put_signed(start, step_ns - chunk->step_ns);
    *out++ = (uint8_t)((noted ? HAS_NOTE : 0) | skipped << 4 | length);
    for (unsigned i = 0; i < length; i++)
        *out++ = (uint8_t)(change >> 8 * (skipped + i));
    buffer_commit(&chunk->bytes, (size_t)(out - start));
    if (noted)
        put_note(chunk, note);

    if (chunk->count++ == 0)
        chunk->first_ns = at_ns;
    chunk->last_ns = at_ns;
    chunk->step_ns = step_ns;
    chunk->bits = bits;
}

void chunk_release(struct chunk *chunk) {
    buffer_release(&chunk->bytes);
    *chunk = (struct chunk){0};
}

struct reader {
    const uint8_t *at, *end;
    uint64_t at_ns, step_ns, bits;
    const char *note;
};

static bool take_time(struct reader *reader) {
    uint64_t folded = 0;
    for (unsigned shift = 0; shift < 64 && reader->at < reader->end; shift += 7) {
        uint8_t byte = *reader->at++;
        folded |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) {
            reader->step_ns += (folded >> 1) ^ (0 - (folded & 1));
            reader->at_ns += reader->step_ns;
            return true;
        }
    }
    return false;
}

static bool take_value(struct reader *reader, uint8_t head) {
    unsigned skipped = head >> 4 & 7, length = head & 15;
    if (skipped + length > 8 || length > reader->end - reader->at)
        return false;
    for (unsigned i = 0; i < length; i++)
        reader->bits ^= (uint64_t)*reader->at++ << 8 * (skipped + i);
    return true;
}

static bool take_note(struct reader *reader) {
    const uint8_t *nul = memchr(reader->at, 0, (size_t)(reader->end - reader->at));
    if (!nul)
        return false;
    if (nul > reader->at)
        reader->note = (const char *)reader->at;
    reader->at = nul + 1;
    return true;
}

bool chunk_visit(const void *bytes, size_t length, sample_visitor *visit, void *context) {
    if (length == 0)
        return true;
    struct reader reader = {.at = bytes, .end = (const uint8_t *)bytes + length};
    while (reader.at < reader.end) {
        if (!take_time(&reader) || reader.at == reader.end)
            return false;
        uint8_t head = *reader.at++;
        if (!take_value(&reader, head) || (head & HAS_NOTE && !take_note(&reader)))
            return false;
        double value;
        memcpy(&value, &reader.bits, sizeof value);
        visit(context, (int64_t)reader.at_ns, value, head & HAS_NOTE ? reader.note : NULL);
    }
    return true;
}
