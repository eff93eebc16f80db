#include <math.h>

#include "reports/bep/parts.h"

#define MOST_PAIRS_SHOWN 6

static void number_cell(struct table *table, const json_t *object, const char *key,
                        struct unit_text (*format)(double)) {
    table_cell(table, "%s", format(field_number(object, key)).text);
}

/* With the interval in KEY_ci95. */
static void measured_cell(struct table *table, const json_t *object, const char *key,
                          struct unit_text (*format)(double)) {
    struct range range = field_range(object, arena_printf(&table->arena, "%s_ci95", key));
    number_cell(table, object, key, format);
    table_detail(table, format_range(format, range.low, range.high).text);
}

static void count_cell(struct table *table, const json_t *entry, const char *key) {
    number_cell(table, entry, key, format_count);
    table_detail(table,
                 bep_format_interval(entry, arena_printf(&table->arena, "%s_ci95", key)).text);
    table_mark(table, entry_invalid(entry) ? MARK_INVALID : MARK_NONE);
}

static void saving_cell(struct table *table, double saving) {
    table_cell(table, "%s", format_percent(saving).text);
    table_mark(table, saving > 0 ? MARK_GOOD : saving < 0 ? MARK_BAD : MARK_NONE);
}

static struct unit_text format_seconds(double seconds) {
    return units_format(UNIT_SECONDS, seconds);
}

void bep_table_counts(const json_t *break_even, struct table *table) {
    table->stacks = true;
    table_columns(table, "Function", ">Break-even drives", ">Closed form", ">Host cores",
                  ">k_limit", ">R_tx", ">R_comp", ">R_SSD", "Class", NULL);
    FOR_EACH (entry, field_get(break_even, "functions")) {
        double k_limit = field_number(entry, "host.k_limit");
        table_cell(table, "%s", bep_entry_name(entry));
        cell_labels(table, entry);
        count_cell(table, entry, "bep");
        count_cell(table, entry, "bep_closed_form");
        number_cell(table, entry, "host.cores", format_count);
        table_cell(table, "%s", isnan(k_limit) ? "none" : format_count(k_limit).text);
        number_cell(table, entry, "ratios.tx", format_figure);
        number_cell(table, entry, "ratios.comp", format_figure);
        number_cell(table, entry, "ratios.ssd", format_figure);
        table_cell(table, "%s", field_text(entry, "host.class", UNKNOWN));
    }
}

static struct unit_text format_total(enum unit_kind kind, double value) {
    return kind == UNIT_DOLLARS ? format_money(value) : units_format(kind, value);
}

static void total_cell(struct table *table, const json_t *match, const char *key,
                       enum unit_kind kind) {
    const json_t *total = field_get(match, key);
    double saving = field_number(total, "saving");
    table_cell(table, "%s", format_total(kind, field_number(total, "drives")).text);
    if (isnan(saving))
        return;
    table_detail(table,
                 arena_printf(&table->arena, "%s %s than %s", format_percent(fabs(saving)).text,
                              saving < 0 ? "more" : "less",
                              format_total(kind, field_number(total, "host")).text));
    table_mark(table, entry_invalid(match) ? MARK_INVALID : saving > 0 ? MARK_GOOD : MARK_BAD);
}

void bep_table_key_value(const json_t *break_even, struct table *table) {
    table->stacks = true;
    table_columns(table, "Smart drive", ">Drives to match", ">Throughput against host", ">Cost",
                  ">Power", ">Space", NULL);
    FOR_EACH (match, field_get(break_even, "key_value")) {
        cell_entry(table, match);
        cell_labels(table, match);
        count_cell(table, match, "bep");
        number_cell(table, match, "throughput_ratio", bep_format_factor);
        total_cell(table, match, "cost", UNIT_DOLLARS);
        total_cell(table, match, "watts", UNIT_WATTS);
        total_cell(table, match, "volume_m3", UNIT_M3);
    }
}

static void stage_row(struct table *table, const char *title, const json_t *side, bool timed) {
    table_cell(table, "%s", title);
    if (timed) {
        measured_cell(table, side, "transfer_s", format_seconds);
        measured_cell(table, side, "compute_s", format_seconds);
    }
    number_cell(table, side, "compute_time_ratio", format_percent);
    table_cell(table, "%s", field_text(side, "class", UNKNOWN));
}

void bep_table_stages(const json_t *entry, struct table *table) {
    bool timed = isfinite(field_number(entry, "host.transfer_s"));
    double transfer = field_number(entry, "host.slowdown.transfer");
    double compute = field_number(entry, "host.slowdown.compute");
    table_columns(table, "One pass", NULL);
    if (timed)
        table_columns(table, ">Transfer", ">Compute", NULL);
    table_columns(table, ">Compute-time ratio", "Class", NULL);
    stage_row(table,
              transfer > 1 || compute > 1
                  ? arena_printf(&table->arena, "Host, one core, before its slow-down of %s and %s",
                                 bep_format_factor(transfer).text, bep_format_factor(compute).text)
                  : "Host, one core and one plain drive",
              field_get(entry, "host"), timed);
    stage_row(table, "One computational drive", field_get(entry, "csd"), timed);
}

/* Rounded up, since a factor just below it is not enough. */
static void factor_cell(struct table *table, const json_t *item, const char *key) {
    double factor = field_number(item, key), scale = factor < 10 ? 100 : factor < 100 ? 10 : 1;
    table_cell(table, "%s",
               isnan(factor) ? "never enough"
               : factor == 1 ? "no change"
                             : bep_format_factor(ceil(factor * scale - 1e-6) / scale).text);
}

void bep_table_improvements(const json_t *entry, struct table *table) {
    table->stacks = true;
    table_columns(table, "To break even at", ">Bandwidth alone", ">Compute alone", ">Both alike",
                  "Whole pairs (bandwidth, compute)", NULL);
    FOR_EACH (item, field_get(entry, "improvements")) {
        const json_t *pairs = field_get(item, "pairs");
        size_t count = json_array_size(pairs), shown = (size_t)fmin(count, MOST_PAIRS_SHOWN);
        CLEANUP(buffer_release) struct buffer text = {0};
        for (size_t i = 0; i < shown; i++) {
            const json_t *pair = json_array_get(pairs, i ? i * (count - 1) / (shown - 1) : 0);
            buffer_printf(&text, "%s(%.0f, %.0f)", i ? " " : "", field_number(pair, "bandwidth"),
                          field_number(pair, "compute"));
        }
        double target = field_number(item, "target");
        table_cell(table, "%s drive%s", format_count(target).text, target == 1 ? "" : "s");
        factor_cell(table, item, "bandwidth");
        factor_cell(table, item, "compute");
        factor_cell(table, item, "both");
        table_cell(table, "%s", count ? text.data : "none up to 64");
    }
}

static void system_cells(struct table *table, const json_t *entry, const json_t *system) {
    double cores = field_number(system, "cores");
    number_cell(table, system, "ssds", format_count);
    number_cell(table, system, "csds", format_count);
    table_cell(table, "%s", isnan(cores) ? "idle" : format_count(cores).text);
    number_cell(table, system, "cost", format_money);
    table_cell(table, "%s", bep_format_throughput(entry, field_number(system, "throughput")).text);
}

void bep_table_systems(const json_t *entry, struct table *table) {
    table->stacks = true;
    table_columns(table, "System", ">Plain", ">CSDs", ">Cores", ">Cost", ">Modelled throughput",
                  ">Saving", ">At equal throughput", NULL);
    FOR_EACH (system, field_get(entry, "systems")) {
        table_cell(table, "%s", field_text(system, "name", UNKNOWN));
        system_cells(table, entry, system);
        if (system_index == 0) {
            table_cell(table, "baseline");
            table_cell(table, "baseline");
            continue;
        }
        table_detail(
            table, arena_printf(&table->arena, "%s the baseline",
                                bep_format_factor(field_number(system, "throughput_ratio")).text));
        saving_cell(table, field_number(system, "saving"));
        saving_cell(table, field_number(system, "saving_per_throughput"));
    }
}

void bep_table_mixes(const json_t *entry, struct table *table) {
    static const char *const kinds[][2] = {{"mix.cheapest", "Cheapest of all"},
                                           {"mix.plain", "Plain drives only"},
                                           {"mix.computational", "Computational drives only"}};
    if (!json_is_object(field_get(entry, "mix.cheapest")))
        return;
    table->stacks = true;
    table_columns(table, "System", ">Plain", ">CSDs", ">Cores", ">Cost", ">Modelled throughput",
                  NULL);
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const json_t *system = field_get(entry, kinds[i][0]);
        table_cell(table, "%s", kinds[i][1]);
        if (json_is_object(system))
            system_cells(table, entry, system);
        else
            for (size_t column = 1; column < table->column_count; column++)
                table_cell(table, "%s", column + 1 == table->column_count ? "out of reach" : "");
    }
}

void bep_table_bandwidth(const json_t *entry, struct table *table) {
    table_columns(table, "Sequential", ">Internal (drive)", ">External (host)", ">R_tx", NULL);
    FOR_EACH (item, field_get(entry, "measured.bandwidth")) {
        table_cell(table, "%s", field_text(item, "direction", UNKNOWN));
        measured_cell(table, item, "internal", bep_format_bandwidth);
        measured_cell(table, item, "external", bep_format_bandwidth);
        measured_cell(table, item, "r_tx", format_figure);
    }
}

void bep_table_pressure(const json_t *entry, struct table *table) {
    table_columns(table, "Host under pressure", ">Transfer slow-down", ">Compute slow-down",
                  ">Break-even drives", NULL);
    FOR_EACH (item, field_get(entry, "measured.pressure")) {
        table_cell(table, "%s", field_text(item, "kind", UNKNOWN));
        table_detail(table, field_text(item, "text", NULL));
        measured_cell(table, item, "transfer", bep_format_factor);
        measured_cell(table, item, "compute", bep_format_factor);
        count_cell(table, item, "bep");
    }
}

void bep_table_arrays(const json_t *entry, struct table *table) {
    table_columns(table, "Drives, really run", ">Host", ">Host, modelled", ">CSDs",
                  ">CSDs, modelled", "Faster", NULL);
    FOR_EACH (item, field_get(entry, "measured.arrays")) {
        number_cell(table, item, "drives", format_count);
        measured_cell(table, item, "host_s", format_seconds);
        number_cell(table, item, "host_model_s", format_seconds);
        measured_cell(table, item, "csd_s", format_seconds);
        number_cell(table, item, "csd_model_s", format_seconds);
        table_cell(table, "%s",
                   field_number(item, "csd_s") <= field_number(item, "host_s") ? "CSDs" : "host");
    }
}
