/* A record as YCSB's RocksDB binding stores it. For each field: the name's length, the name, the
 * data's length and the data, with lengths as four bytes, highest first. */
#pragma once

#include "common/memory.h"
#include "common/random.h"
#include "kvserver/fields.h"
#include "workloads/generators/lengths.h"
#include "workloads/generators/values.h"

struct record_format {
    const struct slice *heads; /* each field's name behind its length, in stored order */
    size_t field_count;
    size_t fixed_bytes; /* all but the fields' data */
    struct lengths lengths;
    struct value_style style; /* with duplicate chunks, lengths are constant */
};

/* `prefix` is ASCII. */
struct record_format record_format_make(const char *prefix, size_t field_count,
                                        struct lengths lengths, struct value_style style,
                                        struct arena *arena);
/* The size of the `out` and `scratch` below. */
size_t record_room_bytes(const struct record_format *format);

struct slice record_build(const struct record_format *format, struct slice key,
                          struct random *random, char *out);
/* `old`, which has passed record_check, with new data in one field taken at random. */
struct slice record_change_field(const struct record_format *format, struct slice key,
                                 struct slice old, struct random *random, char *out);
/* One field alone, by its place in the stored order: its name, and new data for it. */
struct slice record_field_name(const struct record_format *format, size_t place);
struct slice record_make_data(const struct record_format *format, size_t place, struct slice key,
                              struct random *random, char *out);
/* Lists the fields of a record that record_build made. */
void record_split(const struct record_format *format, struct slice record,
                  struct store_field *fields);
/* Checks one field's length, and its contents too if they are checkable. */
bool record_check_data(const struct record_format *format, struct slice key, struct slice name,
                       struct slice data, char *scratch, struct error *err);
/* Checks the layout, names and lengths, and the data too if that is checkable. */
bool record_check(const struct record_format *format, struct slice key, struct slice record,
                  char *scratch, struct error *err);
