/* The disclosure's tables of the options that RocksDB really had. */
#include "reports/sections/sections.h"

/* Sweeps mostly have the same options, so each set is shown once. The result is a new object of
 * {store, sweeps}. */
static json_t *gather_stores(const json_t *results) {
    CLEANUP(arena_release) struct arena arena = {0};
    json_t *groups = json_object();
    FOR_EACH (sweep, field_get(results, "disclosure.sweeps")) {
        json_t *store = field_get(sweep, "store");
        if (!json_is_object(store))
            continue;
        AUTO_FREE char *key = json_dumps(store, JSON_COMPACT | JSON_SORT_KEYS);
        if (!json_object_get(groups, key))
            json_object_set_new(groups, key, json_pack("{sO s[]}", "store", store, "sweeps"));
        json_array_append_new(field_get(json_object_get(groups, key), "sweeps"),
                              field_new_text(arena_printf(&arena, "%s (%s)", entry_platform(sweep),
                                                          entry_setup(sweep))));
    }
    return groups;
}

/* It has two columns and no header, since only such a table breaks a long value across lines. */
static void append_not_in_force(const json_t *store, const char *sweeps, struct page *page) {
    const json_t *options = field_get(store, "not_in_force");
    struct table table = {0};
    table_columns(&table, "", "", NULL);
    FOR_EACH (option, options) {
        const char *asked = field_text(option, "asked", NULL);
        const char *in_force = field_text(option, "in_force", NULL);
        table_cell(&table, "%s", field_text(option, "option", UNKNOWN));
        table_cell(&table, "%s%s%s", asked ? asked : "", in_force ? ", in force as " : "",
                   in_force ? in_force : "");
        table_detail(&table, field_text(option, "reason", UNKNOWN));
    }
    const char *summary = arena_printf(&table.arena, "%s: %zu asked for and not in force", sweeps,
                                       json_array_size(options));
    section_folded_table(&table, summary, page);
}

static void append_in_force(const json_t *store, const char *sweeps, struct page *page) {
    const json_t *assertions = field_get(store, "assertions");
    json_t *options = field_get(store, "options"), *value;
    const char *name;
    struct table table = {0};
    table_columns(&table, "", "", NULL);
    json_object_foreach(options, name, value) {
        table_fact(&table, name, json_string_value(value));
    }
    if (!json_is_object(options))
        table_fact(&table, "Options", "could not be read back");
    const char *summary = arena_printf(&table.arena, "%s: RocksDB %s, %s", sweeps,
                                       field_text(store, "version", UNKNOWN),
                                       json_is_true(assertions)    ? "with assertions"
                                       : json_is_false(assertions) ? "without assertions"
                                                                   : "assertions unknown");
    section_folded_table(&table, summary, page);
}

void section_store_options(const json_t *results, struct page *page) {
    json_auto_t *groups = gather_stores(results);
    if (json_object_size(groups))
        page_subheading(page, "RocksDB's options in force");
    const char *key;
    json_t *group;
    json_object_foreach(groups, key, group) {
        AUTO_FREE char *sweeps = field_words(field_get(group, "sweeps"));
        append_in_force(field_get(group, "store"), sweeps, page);
        append_not_in_force(field_get(group, "store"), sweeps, page);
    }
}
