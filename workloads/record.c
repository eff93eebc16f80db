#include "workloads/record.h"

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>

#define LENGTH_BYTES sizeof(uint32_t)

static char *put_length(char *out, size_t length) {
    uint32_t stored = htobe32((uint32_t)length);
    return mempcpy(out, &stored, sizeof stored);
}

static size_t get_length(const char *at) {
    uint32_t stored;
    memcpy(&stored, at, sizeof stored);
    return be32toh(stored);
}

static struct slice field_name(struct slice head) {
    return (struct slice){head.data + LENGTH_BYTES, head.length - LENGTH_BYTES};
}

/* Upstream stores fields as a java.util.HashMap lists them: by bucket, then oldest first. */
static uint64_t hash_map_place(const char *name, size_t number, size_t field_count) {
    uint32_t hash = 0, buckets = 16;
    for (; *name; name++)
        hash = hash * 31 + (unsigned char)*name;
    while (field_count > buckets / 4 * 3)
        buckets *= 2;
    return (uint64_t)((hash ^ hash >> 16) % buckets) << 32 | number;
}

struct field {
    const char *name;
    uint64_t place;
};

static int compare_places(const void *a, const void *b) {
    const struct field *left = a, *right = b;
    return (left->place > right->place) - (left->place < right->place);
}

struct record_format record_format_make(const char *prefix, size_t field_count,
                                        struct lengths lengths, struct value_style style,
                                        struct arena *arena) {
    struct field *fields = arena_alloc(arena, field_count, sizeof *fields);
    for (size_t i = 0; i < field_count; i++) {
        fields[i].name = arena_printf(arena, "%s%zu", prefix, i);
        fields[i].place = hash_map_place(fields[i].name, i, field_count);
    }
    qsort(fields, field_count, sizeof *fields, compare_places);

    struct slice *heads = arena_alloc(arena, field_count, sizeof *heads);
    size_t fixed_bytes = 0;
    for (size_t i = 0; i < field_count; i++) {
        size_t length = strlen(fields[i].name);
        char *head = arena_alloc(arena, LENGTH_BYTES + length, 1);
        memcpy(put_length(head, length), fields[i].name, length);
        heads[i] = (struct slice){head, LENGTH_BYTES + length};
        fixed_bytes += heads[i].length + LENGTH_BYTES;
    }
    return (struct record_format){heads, field_count, fixed_bytes, lengths, style};
}

size_t record_room_bytes(const struct record_format *format) {
    return format->fixed_bytes + format->field_count * format->lengths.most + VALUES_OVERRUN_BYTES;
}

static char *put_field(const struct record_format *format, struct slice head, struct slice key,
                       struct random *random, char *out) {
    size_t length = lengths_draw(&format->lengths, random);
    out = put_length(mempcpy(out, head.data, head.length), length);
    if (format->style.checkable)
        values_fill_checkable(out, length, key, field_name(head));
    else
        values_fill(&format->style, out, length, random);
    return out + length;
}

/* A deduplicating store cuts the whole record into chunks, so the framing is laid over them. */
static struct slice build_from_chunks(const struct record_format *format, struct random *random,
                                      char *out) {
    size_t length = record_room_bytes(format) - VALUES_OVERRUN_BYTES;
    values_fill_chunks(&format->style, out, length, random);
    char *at = out;
    for (size_t i = 0; i < format->field_count; i++) {
        at = mempcpy(at, format->heads[i].data, format->heads[i].length);
        at = put_length(at, format->lengths.most) + format->lengths.most;
    }
    return (struct slice){out, length};
}

struct slice record_build(const struct record_format *format, struct slice key,
                          struct random *random, char *out) {
    if (format->style.duplicate_share > 0)
        return build_from_chunks(format, random, out);
    char *end = out;
    for (size_t i = 0; i < format->field_count; i++)
        end = put_field(format, format->heads[i], key, random, end);
    return (struct slice){out, (size_t)(end - out)};
}

struct slice record_field_name(const struct record_format *format, size_t place) {
    return field_name(format->heads[place]);
}

struct slice record_make_data(const struct record_format *format, size_t place, struct slice key,
                              struct random *random, char *out) {
    const char *data = out + format->heads[place].length + LENGTH_BYTES;
    const char *end = put_field(format, format->heads[place], key, random, out);
    return (struct slice){data, (size_t)(end - data)};
}

static const char *skip_field(struct slice head, const char *at) {
    return at + head.length + LENGTH_BYTES + get_length(at + head.length);
}

struct slice record_change_field(const struct record_format *format, struct slice key,
                                 struct slice old, struct random *random, char *out) {
    size_t chosen = random_below(random, format->field_count);
    const char *at = old.data;
    for (size_t i = 0; i < chosen; i++)
        at = skip_field(format->heads[i], at);
    char *end = mempcpy(out, old.data, (size_t)(at - old.data));
    end = put_field(format, format->heads[chosen], key, random, end);
    at = skip_field(format->heads[chosen], at);
    end = mempcpy(end, at, (size_t)(old.data + old.length - at));
    return (struct slice){out, (size_t)(end - out)};
}

void record_split(const struct record_format *format, struct slice record,
                  struct store_field *fields) {
    const char *at = record.data;
    for (size_t i = 0; i < format->field_count; i++) {
        const char *data = at + format->heads[i].length + LENGTH_BYTES;
        at = skip_field(format->heads[i], at);
        fields[i] = (struct store_field){.name = field_name(format->heads[i]),
                                         .data = {data, (size_t)(at - data)}};
    }
}

static bool check_length(const struct lengths *lengths, size_t length, struct error *err) {
    bool too_short = length < lengths->least;
    return (!too_short && length <= lengths->most) ||
           error_set(err, "it has %zu bytes, where the workload writes %s %" PRIu64, length,
                     too_short ? "at least" : "at most",
                     too_short ? lengths->least : lengths->most);
}

static bool check_contents(struct slice key, struct slice name, struct slice data, char *scratch,
                           struct error *err) {
    values_fill_checkable(scratch, data.length, key, name);
    return memcmp(data.data, scratch, data.length) == 0 ||
           error_set(err, "its contents are not what dataintegrity writes");
}

bool record_check_data(const struct record_format *format, struct slice key, struct slice name,
                       struct slice data, char *scratch, struct error *err) {
    return check_length(&format->lengths, data.length, err) &&
           (!format->style.checkable || check_contents(key, name, data, scratch, err));
}

/* Takes the field off the front of `rest`. */
static bool check_field(const struct record_format *format, struct slice head, struct slice key,
                        struct slice *rest, char *scratch, struct error *err) {
    size_t framing = head.length + LENGTH_BYTES;
    if (rest->length < framing || memcmp(rest->data, head.data, head.length) != 0)
        return error_set(err, "it is missing or out of place");
    struct slice data = {rest->data + framing, get_length(rest->data + head.length)};
    if (!check_length(&format->lengths, data.length, err))
        return false;
    if (data.length > rest->length - framing)
        return error_set(err, "it is cut short");
    *rest = (struct slice){data.data + data.length, rest->length - framing - data.length};
    return !format->style.checkable || check_contents(key, field_name(head), data, scratch, err);
}

bool record_check(const struct record_format *format, struct slice key, struct slice record,
                  char *scratch, struct error *err) {
    for (size_t i = 0; i < format->field_count; i++) {
        struct slice name = field_name(format->heads[i]);
        if (!check_field(format, format->heads[i], key, &record, scratch, err))
            return error_context(err, "%.*s", (int)name.length, name.data);
    }
    if (record.length > 0)
        return error_set(err, "%zu bytes follow the last field", record.length);
    return true;
}
