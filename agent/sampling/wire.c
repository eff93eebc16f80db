#include "agent/sampling/wire.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

#define FIELDS 6
#define NAME_LIMIT 63
#define NOTE_LIMIT 300

/* Devices choose their own names and messages, so all but printable ASCII is replaced. */
static void append_printable(struct buffer *out, const char *text, size_t limit, bool is_name) {
    size_t length = strnlen(text, limit);
    char *to = buffer_reserve(out, length);
    for (size_t i = 0; i < length; i++) {
        unsigned char c = (unsigned char)text[i];
        if (is_name)
            to[i] = c <= ' ' || c > '~' || c == '/' ? '_' : text[i];
        else
            to[i] = c < ' ' || c > '~' ? ' ' : text[i];
    }
    buffer_commit(out, length);
}

static void append_sample(struct wire_batch *batch, char kind, const char *group, const char *name,
                          const char *figure, double value, const char *note) {
    struct buffer *out = &batch->lines;
    buffer_printf(out, "%c\t%s/", kind, group);
    if (name) {
        append_printable(out, name, NAME_LIMIT, true);
        buffer_append_text(out, "/");
    }
    append_printable(out, figure, NAME_LIMIT, true);
    buffer_printf(out, "\t%" PRId64 "\t%" PRId64 "\t%a\t", batch->at_ns, batch->interval_ns,
                  isfinite(value) ? value : NAN);
    append_printable(out, note ? note : "", NOTE_LIMIT, false);
    buffer_append_text(out, "\n");
}

void wire_counter(struct wire_batch *batch, const char *group, const char *name, const char *figure,
                  double value, const char *note) {
    append_sample(batch, 'C', group, name, figure, value, note);
}

void wire_level(struct wire_batch *batch, const char *group, const char *name, const char *figure,
                double value, const char *note) {
    append_sample(batch, 'L', group, name, figure, value, note);
}

void wire_batch_release(struct wire_batch *batch) {
    buffer_release(&batch->lines);
}

static bool parse_time(const char *text, int64_t *ns) {
    char *end;
    *ns = strtoll(text, &end, 10);
    return end != text && !*end && *ns > 0 && *ns < INT64_MAX / 16;
}

bool wire_parse(char *line, struct sample *sample, int64_t *interval_ns) {
    char *fields[FIELDS];
    for (size_t i = 0; i < FIELDS; i++)
        if (!(fields[i] = strsep(&line, "\t")))
            return false;
    char *end;
    *sample = (struct sample){.series = fields[1],
                              .counter = string_equal(fields[0], "C"),
                              .value = strtod(fields[4], &end),
                              .note = *fields[5] ? fields[5] : NULL};
    return (sample->counter || string_equal(fields[0], "L")) && *sample->series &&
           end != fields[4] && !*end && parse_time(fields[2], &sample->at_ns) &&
           parse_time(fields[3], interval_ns);
}

bool wire_name_is_plain(const char *name) {
    size_t length =
        strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.");
    return length > 0 && length <= NAME_LIMIT && !name[length] && name[0] != '.';
}
