#include "reports/status.h"

#include <math.h>

#include "common/units.h"
#include "reports/page/plain.h"
#include "reports/page/table.h"

static const char *text_of(const json_t *object, const char *key, const char *otherwise) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : otherwise;
}

static void add_clock(struct table *table, const json_t *agent) {
    double offset_s = json_number_value(json_object_get(agent, "clock_offset_s"));
    double uncertainty_s = json_number_value(json_object_get(agent, "clock_uncertainty_s"));
    if (fabs(offset_s) < 1)
        table_cell(table, "%+.2f ± %.2f ms", offset_s * 1e3, uncertainty_s * 1e3);
    else
        table_cell(table, "%+.3f ± %.3f s", offset_s, uncertainty_s);
}

static void add_agent(struct table *table, const json_t *agent, const char *own_version) {
    const json_t *machine = json_object_get(agent, "machine");
    const char *version = text_of(agent, "version", "unknown");
    const char *holder = text_of(agent, "held_by", NULL);
    table_cell(table, "%s", text_of(agent, "agent", "unknown"));
    if (!machine) {
        for (int i = 0; i < 3; i++)
            table_cell(table, "unknown");
        table_cell(table, "not reached");
        return;
    }
    bool same = string_equal(version, own_version);
    table_cell(table, "%s%s%s", version, same ? "" : "; mbwuctl is ", same ? "" : own_version);
    table_cell(table, "%s, %s", text_of(machine, "hostname", "unknown"),
               text_of(machine, "architecture", "unknown"));
    add_clock(table, agent);
    table_cell(table, "%s%s", holder ? "held by " : "free", holder ? holder : "");
}

static void add_medium(struct table *table, const char *agent, const json_t *medium) {
    const json_t *usable = json_object_get(medium, "usable");
    const char *note = text_of(medium, "note", NULL), *model = text_of(medium, "model", NULL);
    const char *kind = text_of(medium, "kind", "");
    table_cell(table, "%s", agent);
    table_cell(table, "%s", text_of(medium, "name", "unknown"));
    if (!json_is_true(usable)) {
        table_cell(table, "%s%s", note ? "refused: " : "not inspected during a campaign",
                   note ? note : "");
        return;
    }
    double size_bytes = json_number_value(json_object_get(medium, "size_bytes"));
    bool erasable = string_equal(kind, "device");
    table_cell(table, "%s%s on %s%s%s, %s%s%s%s", erasable ? "erasable " : "", kind,
               text_of(medium, "device", "no block device"), model ? ", " : "", model ? model : "",
               units_format(UNIT_BYTES, size_bytes).text,
               string_equal(kind, "directory") ? " free" : "", note ? "; " : "", note ? note : "");
}

static void append_table(const struct table *table, const char *if_empty, struct buffer *out) {
    buffer_append_text(out, "\n");
    table_terminal(table, out);
    if (!table->cell_count)
        buffer_printf(out, "%s\n", if_empty);
}

void view_status(const json_t *status, struct buffer *out) {
    CLEANUP(table_release) struct table agents = {0}, media = {0}, meters = {0};
    CLEANUP(buffer_release) struct buffer lacks = {0};
    table_columns(&agents, "Agent", "Version", "Machine", ">Clock offset", "State", NULL);
    table_columns(&media, "Agent", "Medium", "State", NULL);
    table_columns(&meters, "Agent", "Meter", "Type", "Scope", "Unit", NULL);
    bool any_reached = false;
    size_t i, j;
    const json_t *agent, *item;
    json_array_foreach(json_object_get(status, "agents"), i, agent) {
        const char *name = text_of(agent, "agent", "unknown"), *ability;
        any_reached = any_reached || json_object_get(agent, "machine");
        add_agent(&agents, agent, text_of(status, "controller", "unknown"));
        json_array_foreach(json_object_get(agent, "media"), j, item) {
            add_medium(&media, name, item);
        }
        json_array_foreach(json_object_get(agent, "meters"), j, item) {
            table_cell(&meters, "%s", name);
            for (const char *const *key = (const char *[]){"name", "type", "scope", "unit", NULL};
                 *key; key++)
                table_cell(&meters, "%s", text_of(item, *key, "unknown"));
        }
        json_object_foreach(json_object_get(agent, "lacks"), ability, item) {
            plain_paragraph(&lacks, "", "%s has no %s: %s", name, ability,
                            json_is_string(item) ? json_string_value(item) : "unknown");
        }
    }
    table_terminal(&agents, out);
    if (!any_reached)
        return;
    append_table(&media, "No medium is configured.", out);
    append_table(&meters, "No meter is configured.", out);
    if (lacks.length)
        buffer_printf(out, "\n%s", lacks.data);
}
