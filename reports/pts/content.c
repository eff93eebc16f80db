#include "reports/pts/content.h"

#include <math.h>
#include <stdio.h>

#include "reports/page/format.h"
#include "reports/pts/pts.h"

struct unit_text pts_name_load(double read_percent, double block_bytes) {
    struct unit_text name;
    snprintf(name.text, sizeof name.text, "%.0f/%.0f at %g KiB", read_percent, 100 - read_percent,
             block_bytes / 1024);
    return name;
}

const char *pts_name_point(const json_t *point, struct arena *arena) {
    return arena_printf(
        arena, "%s",
        pts_name_load(field_number(point, "read_percent"), field_number(point, "block_bytes"))
            .text);
}

const struct pts_metric *pts_find_metric(const char *key) {
    static const struct pts_metric metrics[] = {{"iops", "IOPS", "IOPS"},
                                                {"mb_per_s", "Throughput", "MB/s"},
                                                {"mean_latency_ms", "Mean latency", "ms"},
                                                {"max_latency_ms", "Longest latency", "ms"}};
    for (size_t i = 0; i < COUNT_OF(metrics); i++)
        if (string_equal(key, metrics[i].key))
            return &metrics[i];
    return NULL;
}

const char *pts_test_title(const json_t *results) {
    static const char *const titles[][2] = {{"iops", "SNIA IOPS test"},
                                            {"throughput", "SNIA throughput test"},
                                            {"latency", "SNIA latency test"},
                                            {"wsat", "SNIA write saturation test"}};
    for (size_t i = 0; i < COUNT_OF(titles); i++)
        if (field_is(results, "test", titles[i][0]))
            return titles[i][1];
    return "SNIA preconditioning";
}

const char *pts_device_title(const json_t *results, struct arena *arena) {
    const char *name = field_text(results, "device.name", UNKNOWN);
    const char *model = field_text(results, "device.model", NULL);
    const char *serial = field_text(results, "device.serial", NULL);
    return model ? arena_printf(arena, "%s (%s)", model, serial ? serial : name) : name;
}

static void write_verdict(const json_t *cycle, struct buffer *out) {
    size_t rounds =
        json_array_size(field_get(json_array_get(field_get(cycle, "points"), 0), "rounds"));
    const char *plural = rounds == 1 ? "" : "s", *end = field_text(cycle, "ended_by", NULL);
    if (field_is(cycle, "steady", "reached"))
        buffer_printf(out, "Steady after %zu rounds", rounds);
    else if (end && !string_equal(end, "round limit"))
        buffer_printf(out, "Ended at %s%s after %zu round%s, before steady state was shown",
                      string_equal(end, "time limit") ? "the " : "", end, rounds, plural);
    else if (field_is(cycle, "steady", "not reached"))
        buffer_printf(out, "Steady state not reached in %zu rounds", rounds);
    else
        buffer_printf(out, "Too few rounds (%zu) to judge steady state", rounds);
}

void pts_write_answer(const json_t *results, struct buffer *out) {
    CLEANUP(arena_release) struct arena arena = {0};
    const struct pts_metric *metric = pts_find_metric(field_text(results, "metric", NULL));
    if (!json_is_true(field_get(results, "complete")))
        buffer_printf(out, "Incomplete: %s.", field_text(results, "error", "it has not finished"));
    FOR_EACH (cycle, field_get(results, "cycles")) {
        double filled = field_number(cycle, "preparation.fill.bytes");
        if (!metric && isfinite(filled))
            buffer_printf(out, "Purged by %s, then filled with %s.",
                          field_text(cycle, "preparation.purge", UNKNOWN),
                          units_format(UNIT_BYTES, filled).text);
        if (!metric || !field_get(cycle, "points"))
            continue;
        buffer_append_text(out, out->length ? " " : "");
        write_verdict(cycle, out);
        const char *separator = ": ";
        FOR_EACH (point, field_get(cycle, "points")) {
            if (!json_is_object(field_get(point, "tracked")))
                continue;
            buffer_printf(out, "%s%s %s for %s", separator,
                          format_figure(field_number(point, metric->key)).text, metric->unit,
                          pts_name_point(point, &arena));
            separator = "; ";
        }
        buffer_append_text(out, ".");
    }
}

static void add_once(json_t *list, json_t *sentence) {
    bool listed = false;
    FOR_EACH (earlier, list)
        listed |= json_equal(earlier, sentence);
    if (!listed)
        json_array_append(list, sentence);
    json_decref(sentence);
}

json_t *pts_list_departures(const json_t *results) {
    json_t *list = json_array();
    FOR_EACH (cycle, field_get(results, "cycles")) {
        const json_t *preparation = field_get(cycle, "preparation");
        const char *cache = field_text(preparation, "write_cache", UNKNOWN);
        if (json_is_true(field_get(preparation, "stand_in")))
            add_once(list, json_sprintf("The purge was by %s, a stand-in: the drive did not erase "
                                        "itself, and may not have been as new.",
                                        field_text(preparation, "purge", UNKNOWN)));
        if (field_text(preparation, "purge_note", NULL))
            add_once(list, json_copy(field_get(preparation, "purge_note")));
        if (!string_equal(cache, "on") && !string_equal(cache, "off"))
            add_once(list, json_sprintf("The write cache was %s.", cache));
    }
    json_array_extend(list, field_get(results, "departures"));
    if (field_is(results, "settings.engine", "blocking threads"))
        add_once(list, json_string("Asynchronous I/O was forbidden, so each request had a thread; "
                                   "on a fast drive, that may be what limits the figures."));
    return list;
}

static void load_cell(const json_t *cycle, const json_t *point, const char *key,
                      struct table *table) {
    table_cell(table, "%s", format_figure(field_number(point, key)).text);
    if (!field_text(cycle, "ended_by", NULL) || field_is(cycle, "ended_by", "round limit"))
        table_mark(table, MARK_INVALID);
}

void pts_table_by_load(const json_t *results, const struct pts_metric *metric,
                       struct table *table) {
    table->caption =
        arena_printf(&table->arena, "%s%s%s by block size and read/write mix", metric->title,
                     string_equal(metric->title, metric->unit) ? "" : " in ",
                     string_equal(metric->title, metric->unit) ? "" : metric->unit);
    table_columns(table, "Block size", NULL);
    /* Each cycle has the same mixes, and its points go through every size for one mix at a time. */
    FOR_EACH (cycle, field_get(results, "cycles")) {
        const json_t *points = field_get(cycle, "points");
        size_t count = json_array_size(points), sizes = 0;
        FOR_EACH (point, points)
            sizes += field_number(point, "read_percent") ==
                     field_number(json_array_get(points, 0), "read_percent");
        for (size_t at = 0; cycle_index == 0 && sizes && at < count; at += sizes) {
            double reads = field_number(json_array_get(points, at), "read_percent");
            table_columns(table, arena_printf(&table->arena, ">%.0f/%.0f", reads, 100 - reads),
                          NULL);
        }
        for (size_t size = 0; size < sizes; size++) {
            table_cell(table, "%g KiB",
                       field_number(json_array_get(points, size), "block_bytes") / 1024);
            for (size_t at = size; at < count; at += sizes)
                load_cell(cycle, json_array_get(points, at), metric->key, table);
        }
    }
}

void pts_table_percentiles(const json_t *results, struct table *table) {
    const json_t *latency = field_get(results, "write_latency");
    if (!latency)
        return;
    table->caption =
        arena_printf(&table->arena, "Latency of %s writes of 4 KiB, over %s",
                     format_count(field_number(latency, "writes")).text,
                     units_format(UNIT_SECONDS, field_number(latency, "seconds")).text);
    table_columns(table, "Share of writes", ">Within, ms", NULL);
    FOR_EACH (row, field_get(latency, "percentiles")) {
        double value_ms = field_number(row, "latency_ms");
        table_cell(table, "%g %%", field_number(row, "percent"));
        table_cell(table, "%s", isnan(value_ms) ? "too few writes" : format_figure(value_ms).text);
    }
    table_fact(table, "all", format_figure(field_number(latency, "max_latency_ms")).text);
}

static const char *describe_fill(const json_t *fill, struct arena *arena) {
    double bytes = field_number(fill, "bytes"), counted = field_number(fill, "counted_bytes");
    if (isnan(bytes))
        return "none";
    return arena_printf(
        arena, "%s in blocks of %g KiB, at %s MB/s; the kernel counted %s",
        units_format(UNIT_BYTES, bytes).text, field_number(fill, "block_bytes") / 1024,
        format_figure(bytes / 1e6 / field_number(fill, "seconds")).text,
        isnan(counted) ? "nothing for this device" : units_format(UNIT_BYTES, counted).text);
}

void pts_table_preparation(const json_t *results, struct table *table) {
    struct arena *arena = &table->arena;
    table_columns(table, "", "", NULL);
    table_fact(table, "Profile", field_text(results, "settings.profile", UNKNOWN));
    table_fact(
        table, "Active range",
        arena_printf(arena, "the first %s of %s",
                     units_format(UNIT_BYTES, field_number(results, "settings.active_bytes")).text,
                     units_format(UNIT_BYTES, field_number(results, "device.size_bytes")).text));
    FOR_EACH (cycle, field_get(results, "cycles")) {
        const json_t *preparation = field_get(cycle, "preparation");
        table_fact(table, "Purge", field_text(preparation, "purge", UNKNOWN));
        if (json_is_true(field_get(preparation, "stand_in")))
            table_tag(table, "stand-in");
        table_fact(table, "Write cache", field_text(preparation, "write_cache", UNKNOWN));
        table_fact(table, "Fill", describe_fill(field_get(preparation, "fill"), arena));
    }
}
