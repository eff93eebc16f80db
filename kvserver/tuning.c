#include "kvserver/tuning.h"

#include "common/buffer.h"
#include "common/memory.h"
#include "common/text.h"
#include "common/units.h"

#define KIB UINT64_C(1024)
#define MIB (KIB << 10)
#define GIB (MIB << 10)
#define AT(field) offsetof(struct tuning, field)

struct row {
    const char *name;
    unsigned engines;
    bool (*read)(const struct row *row, const char *text, void *field, struct error *err);
    size_t offset;
    const char *fallback;
    uint64_t min, max;
};

static bool check_bounds(const struct row *row, enum unit_kind unit, uint64_t value,
                         struct error *err) {
    return (value >= row->min && value <= row->max) ||
           error_input(err, "it must be from %s to %s", units_format(unit, (double)row->min).text,
                       units_format(unit, (double)row->max).text);
}

static bool read_count(const struct row *row, const char *text, void *field, struct error *err) {
    return units_parse_count(text, field, err) &&
           check_bounds(row, UNIT_NUMBER, *(uint64_t *)field, err);
}

static bool read_bytes(const struct row *row, const char *text, void *field, struct error *err) {
    return units_parse_bytes(text, field, err) &&
           check_bounds(row, UNIT_BYTES, *(uint64_t *)field, err);
}

static bool read_block(const struct row *row, const char *text, void *field, struct error *err) {
    const uint64_t *bytes = field;
    return units_parse_bytes(text, field, err) &&
           (*bytes == row->min || *bytes == row->max || error_input(err, "it is 512 or 4096"));
}

static bool read_cores(const struct row *row, const char *text, void *field, struct error *err) {
    (void)row;
    return cores_parse(text, field, err);
}

static bool read_truth(const struct row *row, const char *text, void *field, struct error *err) {
    (void)row;
    *(bool *)field = string_equal(text, "true");
    return *(bool *)field || string_equal(text, "false") ||
           error_input(err, "it is true or false, not '%s'", text);
}

static bool read_policy(const struct row *row, const char *text, void *field, struct error *err) {
    (void)row;
    static const char *const names[] = {[POLICY_NONE] = "none",
                                        [POLICY_SAME_CORE] = "same-core",
                                        [POLICY_BTS] = "bts",
                                        [POLICY_AUTO] = "auto"};
    for (enum policy policy = 0; policy < COUNT_OF(names); policy++) {
        if (string_equal(text, names[policy])) {
            *(enum policy *)field = policy;
            return true;
        }
    }
    return error_input(err, "it is none, same-core, bts or auto, not '%s'", text);
}

static const struct row rows[] = {
    {"policy", TUNING_HASH, read_policy, AT(policy), "none", 0, 0},
    {"cores", TUNING_HASH | TUNING_ROCKSDB, read_cores, AT(cores), NULL, 0, 0},
    {"background_cores", TUNING_ROCKSDB, read_cores, AT(background_cores), NULL, 0, 0},
    {"window", TUNING_HASH, read_count, AT(window_requests), "60", 1, 1000000},
    {"chunk", TUNING_HASH, read_bytes, AT(chunk_bytes), "128", 16, MIB},
    {"table", TUNING_HASH, read_bytes, AT(table_bytes), "64 MiB", KIB, 64 * GIB},
    {"queue", TUNING_HASH, read_bytes, AT(queue_bytes), "4 MiB", KIB, GIB},
    {"size", TUNING_HASH, read_bytes, AT(size_bytes), NULL, 4 * MIB, GIB << 20},
    {"block", TUNING_HASH, read_block, AT(block_bytes), NULL, 512, 4096},
    {"salvage", TUNING_HASH | TUNING_ROCKSDB, read_truth, AT(salvage), "false", 0, 0},
};

static const struct row *find_row(const char *name, enum tuning_engine engine, struct error *err) {
    CLEANUP(buffer_release) struct buffer known = {0};
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        if (!(row->engines & engine))
            continue;
        if (string_equal(name, row->name))
            return row;
        buffer_printf(&known, "%s%s", known.length ? ", " : "", row->name);
    }
    error_input(err, "the %s engine has no option '%s'; it has %s",
                engine == TUNING_HASH ? "hash" : "rocksdb", name, buffer_text(&known));
    return NULL;
}

static bool read_pair(char *pair, enum tuning_engine engine, bool *seen, struct tuning *tuning,
                      struct error *err) {
    char *value = strchr(pair, '=');
    if (!value)
        return error_input(err, "write the engine option '%s' as NAME=VALUE", pair);
    *value++ = '\0';
    const struct row *row = find_row(text_trim(pair), engine, err);
    if (!row)
        return false;
    if (seen[row - rows])
        return error_input(err, "the engine option %s is given twice", row->name);
    seen[row - rows] = true;
    if (strchr(value, '='))
        return error_input(err, "put a ';' between the engine options in '%s=%s'", row->name,
                           value);
    return row->read(row, text_trim(value), (char *)tuning + row->offset, err) ||
           error_context(err, "the engine option %s", row->name);
}

bool tuning_parse(const char *text, enum tuning_engine engine, struct tuning *tuning,
                  struct error *err) {
    *tuning = (struct tuning){0};
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++)
        if (row->fallback && !row->read(row, row->fallback, (char *)tuning + row->offset, err))
            return false;
    bool seen[COUNT_OF(rows)] = {0};
    AUTO_FREE char *copy = xstrdup(text ? text : "");
    for (char *rest = copy, *pair; (pair = strsep(&rest, ";\n"));) {
        pair = text_trim(pair);
        if (*pair && !read_pair(pair, engine, seen, tuning, err))
            return false;
    }
    for (unsigned i = 0; i < tuning->cores.count; i++)
        if (cores_find(&tuning->background_cores, tuning->cores.ids[i]) >= 0)
            return error_input(err, "core %u is in both cores and background_cores; keep it in one",
                               tuning->cores.ids[i]);
    return true;
}
