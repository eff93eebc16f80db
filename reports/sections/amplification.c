/* The traffic that the users' operations cause on the media, and the engine's part in it. */
#include <math.h>

#include "reports/sections/sections.h"

struct column {
    const char *title, *key;
    struct unit_text (*format)(double);
};

static struct unit_text format_mib(double bytes) {
    return format_figure(bytes / (1 << 20));
}

static const struct column traffic[] = {
    {">User reads", "amplification.user_read_bytes_per_s", format_mib},
    {">Device reads", "amplification.device_read_bytes_per_s", format_mib},
    {">Read ratio", "amplification.read", format_figure},
    {">User writes", "amplification.user_written_bytes_per_s", format_mib},
    {">Device writes", "amplification.device_written_bytes_per_s", format_mib},
    {">Write ratio", "amplification.write", format_figure},
    {0},
};

static const struct column fabric[] = {
    {">Front end (users)", "traffic.front_end_bytes_per_s", format_mib},
    {">Back end (media)", "traffic.back_end_bytes_per_s", format_mib},
    {">Ratio", "traffic.ratio", format_figure},
    {0},
};

static const struct column engine[] = {
    {">Blocks from a cache", "cache_share", format_percent},
    {">Gets from memtables", "memtable_share", format_percent},
    {">Time waiting for reads", "engine.read_wait_share", format_percent},
    {">Time waiting for syncs", "engine.sync_wait_share", format_percent},
    {">Time in write stalls", "engine.stall_share", format_percent},
    {">Flushes (MiB/s)", "engine.flush_bytes_per_s", format_mib},
    {">Compaction reads (MiB/s)", "engine.compaction_read_bytes_per_s", format_mib},
    {">Compaction writes (MiB/s)", "engine.compaction_write_bytes_per_s", format_mib},
    {">Compaction pending (MiB)", "engine.pending_compaction_bytes", format_mib},
    {0},
};

static bool knows_any(const json_t *entry, const struct column *columns) {
    for (const struct column *column = columns; column->key; column++)
        if (isfinite(field_number(entry, column->key)))
            return !field_text(entry, "stands_in", NULL);
    return false;
}

static bool append_table(const json_t *entries, const char *caption, const struct column *columns,
                         struct page *page) {
    struct table table = {.caption = caption};
    table_columns(&table, "Result", NULL);
    for (const struct column *column = columns; column->key; column++)
        table_columns(&table, column->title, NULL);
    FOR_EACH (entry, entries) {
        if (!knows_any(entry, columns))
            continue;
        cell_entry(&table, entry);
        for (const struct column *column = columns; column->key; column++)
            table_cell(&table, "%s", column->format(field_number(entry, column->key)).text);
    }
    return section_table(&table, page);
}

bool section_amplification(const json_t *results, struct page *page) {
    page_paragraph(page, "Bytes moved on the drives for each byte that users asked for. When the "
                         "store runs on the drive, only the users' bytes have to leave it.");
    json_auto_t *entries = results_entries(results);
    struct chart_options options = {.title = "Read amplification",
                                    .y = {.title = "Device bytes per user byte"}};
    section_grid_begin(page, 2);
    section_bars(results, entries, "amplification.read", &options, page);
    options.title = "Write amplification";
    section_bars(results, entries, "amplification.write", &options, page);
    section_grid_end(page);
    bool shown = append_table(entries, "Traffic in MiB/s", traffic, page);
    shown |= append_table(entries, "Network traffic when disaggregated, in MiB/s", fabric, page);
    shown |= append_table(entries, "Inside the store", engine, page);
    return shown;
}
