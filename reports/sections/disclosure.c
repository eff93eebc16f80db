/* Everything needed to repeat the run. Settings and inventories are shown as they come, so that a
 * new key needs no change here. */
#include <math.h>

#include "reports/sections/sections.h"

static bool ends_with(const char *text, const char *end) {
    size_t length = strlen(text), end_length = strlen(end);
    return length >= end_length && string_equal(text + length - end_length, end);
}

static const char *value_words(const char *key, const json_t *value, struct arena *arena) {
    if (json_is_number(value) && ends_with(key, "_bytes"))
        return arena_printf(arena, "%s", units_format(UNIT_BYTES, json_number_value(value)).text);
    return arena_own(arena, field_words(value));
}

static void tree_rows(struct table *table, const json_t *tree) {
    json_auto_t *leaves = field_leaves(tree, "");
    const char *key;
    json_t *value;
    json_object_foreach(leaves, key, value) {
        table_fact(table, key, value_words(key, value, &table->arena));
    }
}

/* "iops 1000, bandwidth 5e+07", or `otherwise`. */
static const char *tree_line(const json_t *tree, const char *otherwise, struct arena *arena) {
    json_auto_t *leaves = field_leaves(tree, "");
    struct buffer line = {0};
    const char *key;
    json_t *value;
    json_object_foreach(leaves, key, value) {
        buffer_printf(&line, "%s%s %s", line.length ? ", " : "", key,
                      value_words(key, value, arena));
    }
    return line.length ? arena_own(arena, buffer_take(&line)) : otherwise;
}

static void append_run(const json_t *results, struct page *page) {
    struct table table = {.caption = "The run"};
    table_columns(&table, "", "", NULL);
    table_fact(&table, "Started", field_text(results, "started", UNKNOWN));
    table_fact(&table, "Source", field_text(results, "source", UNKNOWN));
    table_fact(&table, "Status", field_text(results, "status", UNKNOWN));
    table_fact(&table, "mbwuctl version", field_text(results, "version", UNKNOWN));
    table_fact(&table, "Seed", field_text(results, "disclosure.seed", NULL));
    table_fact(&table, "Reference platform", field_text(results, "reference", UNKNOWN));
    section_table(&table, page);
    table = (struct table){.caption = "Workload, store and measurement"};
    table_columns(&table, "", "", NULL);
    tree_rows(&table, field_get(results, "disclosure.settings"));
    section_table(&table, page);
}

static void sweep_row(struct table *table, const json_t *sweep) {
    const char *emulation = tree_line(field_get(sweep, "emulation"), NULL, &table->arena);
    table_cell(table, "%s", entry_name(sweep, &table->arena));
    table_cell(table, "%s", field_text(sweep, "agent", UNKNOWN));
    table_detail(table, field_text(sweep, "engine", NULL));
    table_cell(table, "%s", field_text(sweep, "client", "in the store"));
    table_detail(table, field_text(sweep, "link", NULL));
    table_cell(table, "%s", field_text(sweep, "target", "attached"));
    table_cell(table, "%s", field_text(sweep, "caching", UNKNOWN));
    cell_figure(table, sweep, "slots", format_count);
    table_cell(table, "%s", units_format(UNIT_BYTES, field_number(sweep, "memory_bytes")).text);
    table_cell(table, "%s", units_format(UNIT_BYTES, field_number(sweep, "data_bytes")).text);
    table_cell(table, "%s", emulation ? emulation : "none");
    table_detail(table, tree_line(field_get(sweep, "details"), NULL, &table->arena));
}

/* A platform's setups mostly share their media and meters, so each is listed once. The result is a
 * new object of {platform, item, setups}. */
static json_t *gather_items(const json_t *results, const char *list) {
    json_t *items = json_object();
    FOR_EACH (sweep, field_get(results, "disclosure.sweeps"))
        FOR_EACH (item, field_get(sweep, list)) {
            json_auto_t *use =
                json_pack("{sO? sO}", "platform", field_get(sweep, "platform"), "item", item);
            AUTO_FREE char *key = json_dumps(use, JSON_COMPACT);
            if (!json_object_get(items, key)) {
                json_object_set_new(use, "setups", json_array());
                json_object_set(items, key, use);
            }
            json_array_append(field_get(json_object_get(items, key), "setups"),
                              field_get(sweep, "setup"));
        }
    return items;
}

static void append_items(const json_t *results, const char *list, struct table *table,
                         void (*add_cells)(struct table *table, const json_t *item),
                         struct page *page) {
    json_auto_t *items = gather_items(results, list);
    const char *key;
    json_t *use;
    json_object_foreach(items, key, use) {
        AUTO_FREE char *setups = field_words(field_get(use, "setups"));
        table_cell(table, "%s", entry_platform(use));
        table_detail(table, setups);
        add_cells(table, field_get(use, "item"));
    }
    section_table(table, page);
}

static void medium_cells(struct table *table, const json_t *medium) {
    const char *emulation = tree_line(field_get(medium, "emulation"), NULL, &table->arena);
    table_cell(table, "%s", field_text(medium, "name", UNKNOWN));
    table_detail(table, field_text(medium, "device", NULL));
    table_cell(table, "%s", field_text(medium, "kind", UNKNOWN));
    table_detail(table, emulation);
    table_cell(table, "%s", field_text(medium, "model", UNKNOWN));
    table_detail(table, field_text(medium, "serial", NULL));
    table_cell(table, "%s", units_format(UNIT_BYTES, field_number(medium, "size_bytes")).text);
    table_cell(table, "%s", field_text(medium, "filesystem", UNKNOWN));
    table_cell(table, "%s", tree_line(field_get(medium, "precondition"), "none", &table->arena));
}

static void meter_cells(struct table *table, const json_t *meter) {
    static const char *const keys[] = {"name", "agent", "type", "scope", "unit", "resource"};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        table_cell(table, "%s", field_text(meter, keys[i], UNKNOWN));
}

static void append_sweeps(const json_t *results, struct page *page) {
    struct table sweeps = {.caption = "Platforms and setups"};
    struct table media = {.caption = "Media"}, meters = {.caption = "Power meters"};
    table_columns(&sweeps, "Sweep", "Store", "Load", "Media", "Caching", ">Slots", ">Memory",
                  ">Data per medium", "Emulated limits", NULL);
    table_columns(&media, "Platform", "Medium", "Kind", "Model, serial", ">Size", "File system",
                  "Preconditioning", NULL);
    table_columns(&meters, "Platform", "Meter", "Agent", "Type", "Scope", "Unit", "Read from",
                  NULL);
    FOR_EACH (sweep, field_get(results, "disclosure.sweeps"))
        if (!field_is(results, "source", "imported"))
            sweep_row(&sweeps, sweep);
    section_table(&sweeps, page);
    append_items(results, "media", &media, medium_cells, page);
    append_items(results, "meters", &meters, meter_cells, page);
}

static void append_agent(const json_t *agent, struct page *page) {
    struct table table = {0};
    table_columns(&table, "", "", NULL);
    tree_rows(&table, field_get(agent, "inventory"));
    table_cell(&table, "clock uncertainty (ms)");
    table_cell(&table, "%s", format_figure(field_number(agent, "clock_uncertainty_s") * 1e3).text);
    table_cell(&table, "wall clock offset (ms)");
    table_cell(&table, "%s", format_figure(field_number(agent, "wall_offset_s") * 1e3).text);
    const char *summary = arena_printf(
        &table.arena, "%s: %s, %s CPUs, %s, Linux %s", field_text(agent, "name", UNKNOWN),
        field_text(agent, "inventory.cpu_model", UNKNOWN),
        format_count(field_number(agent, "inventory.cpus")).text,
        units_format(UNIT_BYTES, field_number(agent, "inventory.memory_bytes")).text,
        field_text(agent, "inventory.kernel", UNKNOWN));
    section_folded_table(&table, summary, page);
}

bool section_disclosure(const json_t *results, struct page *page) {
    append_run(results, page);
    append_sweeps(results, page);
    section_store_options(results, page);
    FOR_EACH (agent, field_get(results, "disclosure.agents")) {
        if (agent_index == 0)
            page_subheading(page, "Machines and versions");
        append_agent(agent, page);
    }
    return true;
}
