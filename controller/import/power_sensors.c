#include "controller/import/power_sensors.h"

#include <jansson.h>
#include <math.h>

#include "common/buffer.h"
#include "controller/import/words.h"

#define LIMIT_LABELS 256
#define LIMIT_SENSORS 4096
#define LABEL_WORDS                                                                             \
    "|sensor|name|channel|outlet|device|host|hostname|node|server|id|index|supply|domain|zone|" \
    "field|metric|measurement|rail|meter|source|label|port|type|statistic|stat|item|event|"
#define VALUE_NAMES "|value|reading|state|val|data|"

/* Numbers the distinct texts, in their order of appearance. */
static size_t number_text(json_t *seen, const char *text) {
    if (!json_object_get(seen, text))
        json_object_set_new_nocheck(seen, text, json_integer((json_int_t)json_object_size(seen)));
    return (size_t)json_integer_value(json_object_get(seen, text));
}

/* How the values of a column follow one another. */
struct pattern {
    size_t distinct;                      /* counted no further than just past the limit */
    size_t changes, cyclic, simultaneous; /* rows */
    double first_s[2], last_s[2];         /* when the first two values occur */
};

static struct pattern find_pattern(const struct power_table *table, int column) {
    const struct sheet *sheet = &table->sheet;
    struct pattern pattern = {.first_s = {INFINITY, INFINITY}, .last_s = {-INFINITY, -INFINITY}};
    json_auto_t *seen = json_object();
    AUTO_FREE size_t *values = xcalloc(sheet->count, sizeof *values);
    for (size_t i = 0; i < sheet->count && pattern.distinct <= LIMIT_LABELS; i++) {
        size_t value = values[i] = number_text(seen, sheet_cell(&sheet->rows[i], column));
        pattern.distinct = json_object_size(seen);
        if (value < 2) {
            pattern.first_s[value] = fmin(pattern.first_s[value], table->times[i].seconds);
            pattern.last_s[value] = fmax(pattern.last_s[value], table->times[i].seconds);
        }
        if (i == 0 || value == values[i - 1])
            continue;
        pattern.changes++;
        pattern.simultaneous += table->times[i].seconds == table->times[i - 1].seconds;
        pattern.cyclic += i < pattern.distinct || value == values[i - pattern.distinct];
    }
    return pattern;
}

/* Labels run side by side through the log, unlike the names of its phases or another quantity. */
static bool is_label(const struct power_table *table, int column, bool one_value_column) {
    const char *heading = table->sheet.header.cells[column],
               *first = sheet_cell(table->sheet.rows, column);
    bool named = words_include(heading, LABEL_WORDS), numeric = power_cell_unit(first);
    struct power_unit unit = power_unit_of_name(heading);
    /* "Power supply" may head the supplies' numbers, or their power. */
    bool reads = unit.quantity != QUANTITY_UNKNOWN && (numeric || !named);
    if ((reads && !(named && (unit.assumed || isnan(unit.factor)))) ||
        word_is(sheet_heading(heading).name, VALUE_NAMES))
        return false;
    struct pattern pattern = find_pattern(table, column);
    size_t rows = table->sheet.count;
    if (pattern.distinct > LIMIT_LABELS || (pattern.distinct > 1 && 2 * pattern.distinct > rows))
        return false;
    if (!named || reads)
        return 5 * pattern.cyclic >= 4 * rows && (!numeric || 5 * pattern.simultaneous >= 2 * rows);
    double shared_s =
        fmin(pattern.last_s[0], pattern.last_s[1]) - fmax(pattern.first_s[0], pattern.first_s[1]);
    double whole_s =
        fmax(pattern.last_s[0], pattern.last_s[1]) - fmin(pattern.first_s[0], pattern.first_s[1]);
    return one_value_column || (pattern.distinct == 1 && !numeric) ||
           pattern.changes > 4 * pattern.distinct || shared_s > 0.9 * whole_s;
}

/* Appends the column's text to each row's label. A column that tells no more rows apart, such as a
 * serial number beside an index, is left out once the rows have several labels. */
static void add_label_column(struct power_table *table, int column, json_t **names) {
    json_auto_t *seen = json_object();
    json_auto_t *longer = json_array();
    AUTO_FREE size_t *labels = xcalloc(table->sheet.count, sizeof *labels);
    for (size_t i = 0; i < table->sheet.count; i++) {
        const char *before = json_string_value(json_array_get(*names, table->labels[i]));
        const char *cell = sheet_cell(&table->sheet.rows[i], column);
        AUTO_FREE char *label = xasprintf("%s%s%s", before, *before && *cell ? " " : "", cell);
        if ((labels[i] = number_text(seen, label)) == json_array_size(longer))
            json_array_append_new(longer, json_string_nocheck(label));
    }
    if (json_array_size(longer) == json_array_size(*names) && json_array_size(longer) > 1)
        return;
    memcpy(table->labels, labels, table->sheet.count * sizeof *labels);
    json_decref(*names);
    *names = json_incref(longer);
}

/* `row` is the sensor's first with a number. Its unit comes from that cell, the column of units,
 * the heading or the label, in that order. */
static void describe_sensor(const struct power_table *table, const struct sheet_row *row,
                            struct sensor *sensor) {
    const char *heading = table->sheet.header.cells[sensor->column];
    const char *suffix = power_cell_unit(sheet_cell(row, sensor->column));
    bool generic = word_is(sheet_heading(heading).name, VALUE_NAMES);
    sensor->unit =
        power_unit_of_name(generic && !*sheet_heading(heading).unit ? sensor->label : heading);
    sensor->has_unit_column = generic || sensor->unit.quantity < QUANTITY_AMPERES;
    const char *written =
        *suffix || !sensor->has_unit_column ? suffix : sheet_cell(row, table->unit);
    if (*written && !power_unit_parse(written, &sensor->unit))
        sensor->unit = (struct power_unit){QUANTITY_UNKNOWN, NAN, false};
    sensor->statistic = power_name_is_statistic(generic ? sensor->label : heading);
    sensor->scope =
        power_name_scope(heading) ? power_name_scope(heading) : power_name_scope(sensor->label);
}

static void add_sensors(const struct power_table *table, int column, const json_t *names,
                        struct arena *arena, struct sensors *sensors) {
    size_t label_count = json_array_size(names), found = 0;
    AUTO_FREE bool *seen = xcalloc(label_count, sizeof *seen);
    for (size_t i = 0; i < table->sheet.count && found < label_count; i++) {
        size_t label = table->labels[i];
        if (seen[label] || !power_cell_unit(sheet_cell(&table->sheet.rows[i], column)))
            continue;
        seen[label] = true;
        found++;
        struct sensor *sensor = ARRAY_PUSH(sensors->at, sensors->count);
        sensor->column = column;
        sensor->label_index = label;
        sensor->label = arena_printf(arena, "%s", json_string_value(json_array_get(names, label)));
        describe_sensor(table, &table->sheet.rows[i], sensor);
        const char *heading = table->sheet.header.cells[column];
        bool labelled = label_count > 1 ||
                        (*sensor->label && word_is(sheet_heading(heading).name, VALUE_NAMES));
        sensor->name = labelled ? sensor->label : heading;
    }
}

/* A label alone names a sensor unless two columns of the same quantity share it. */
static void qualify_names(const struct power_table *table, struct arena *arena,
                          struct sensors *sensors) {
    for (struct sensor *a = sensors->at; a < sensors->at + sensors->count; a++) {
        bool shared = false;
        for (const struct sensor *b = sensors->at; b < sensors->at + sensors->count; b++)
            shared =
                shared || (b != a && b->label_index == a->label_index &&
                           b->unit.quantity <= a->unit.quantity && (!b->statistic || a->statistic));
        if (shared && a->name == a->label)
            a->name = arena_printf(arena, "%s %s", a->label, table->sheet.header.cells[a->column]);
    }
}

bool power_sensors_find(struct power_table *table, struct arena *arena, struct sensors *sensors,
                        struct error *err) {
    const struct sheet_row *header = &table->sheet.header;
    json_auto_t *names = json_pack("[s]", "");
    AUTO_FREE bool *taken = xcalloc(header->count, sizeof *taken);
    bool one_value_column = sheet_find(header, "|value|reading|", 0) >= 0 ||
                            (sheet_find(header, VALUE_NAMES, 0) >= 0 && header->count <= 4);
    *sensors = (struct sensors){0};
    table->labels = arena_alloc(arena, table->sheet.count, sizeof *table->labels);
    for (int i = 0; (size_t)i < header->count; i++) {
        taken[i] = i == table->date || i == table->time || i == table->unit;
        if (!taken[i] && !table->turbostat && (taken[i] = is_label(table, i, one_value_column)))
            add_label_column(table, i, &names);
        if (json_array_size(names) * header->count > LIMIT_SENSORS)
            return error_input(err,
                               "%s has more than the limit of %d sensors; keep only the platform's",
                               table->sheet.path, LIMIT_SENSORS);
    }
    for (int i = 0; (size_t)i < header->count; i++)
        if (!taken[i])
            add_sensors(table, i, names, arena, sensors);
    arena_own(arena, sensors->at);
    qualify_names(table, arena, sensors);
    return sensors->count > 0 ||
           error_input(err, "%s has times, but no column of numbers beside them",
                       table->sheet.path);
}

static bool is_candidate(const struct sensor *sensor, enum quantity quantity) {
    return quantity == QUANTITY_UNKNOWN ||
           (sensor->unit.quantity == quantity && !sensor->statistic);
}

/* The best quantity that the log has; QUANTITY_UNKNOWN makes every sensor a candidate. */
static enum quantity best_quantity(const struct sensors *sensors) {
    enum quantity best = QUANTITY_UNKNOWN;
    for (const struct sensor *sensor = sensors->at; sensor < sensors->at + sensors->count; sensor++)
        if (!sensor->statistic && sensor->unit.quantity < best &&
            sensor->unit.quantity != QUANTITY_VOLTS)
            best = sensor->unit.quantity;
    return best;
}

static bool ask_for_choice(const struct power_reader *reader, const struct sensors *sensors,
                           const char *problem) {
    CLEANUP(buffer_release) struct buffer list = {0};
    enum quantity quantity = best_quantity(sensors);
    size_t count = 0;
    for (const struct sensor *sensor = sensors->at; sensor < sensors->at + sensors->count;
         sensor++) {
        if (!is_candidate(sensor, quantity))
            continue;
        if (list.length < 400)
            buffer_printf(&list, "%s'%s'", count ? ", " : "", sensor->name);
        else if (list.data[list.length - 1] != '.')
            buffer_append_text(&list, ", ...");
        count++;
    }
    return error_input(
        reader->err,
        "%s %s: %s. Name the one that covers the whole platform with --power-sensor "
        "NAME, or in the column power_sensor; NAME+NAME adds up parts, such as two supplies",
        reader->log->path, problem, buffer_text(&list));
}

/* Names are joined by + or a comma, but may hold those too, so the longest name that fits is taken.
 * Returns the rest of `choice` from the first name that is not there. */
static const char *choose_named(struct sensors *sensors, const char *choice) {
    while (*choice) {
        struct sensor *found = NULL;
        for (struct sensor *sensor = sensors->at; sensor < sensors->at + sensors->count; sensor++) {
            size_t length = strlen(sensor->name);
            if (length && strncasecmp(choice, sensor->name, length) == 0 &&
                strchr("+,", choice[length + strspn(choice + length, " ")]) &&
                (!found || length > strlen(found->name)))
                found = sensor;
        }
        if (!found)
            break;
        found->chosen = true;
        choice += strlen(found->name);
        choice += strspn(choice, "+, ");
    }
    return choice;
}

/* As the rapl meter does: the packages and the memory, since the packages hold the cores. */
static bool choose_turbostat(struct sensors *sensors) {
    static const char *const choices[] = {"PkgWatt", "Pkg_J"}, *const memories[] = {"RAMWatt",
                                                                                    "RAM_J"};
    for (size_t i = 0; i < COUNT_OF(choices); i++) {
        if (!*choose_named(sensors, choices[i])) {
            choose_named(sensors, memories[i]);
            return true;
        }
    }
    return false;
}

bool power_sensors_choose(const struct power_reader *reader, const struct power_table *table,
                          struct sensors *sensors) {
    const char *own = reader->log->sensors, *choice = own ? own : reader->options->power_sensor;
    const char *rest = choice ? choose_named(sensors, choice) : NULL;
    if (rest && !*rest)
        return true;
    AUTO_FREE char *missing = rest ? xasprintf("has no sensor '%.80s', but has", rest) : NULL;
    /* The flag serves every log of the table, so one with a single sensor may ignore it. */
    if (own || rest != choice)
        return ask_for_choice(reader, sensors, missing);
    if (table->turbostat && choose_turbostat(sensors))
        return true;
    enum quantity quantity = best_quantity(sensors);
    struct sensor *only = NULL;
    for (struct sensor *sensor = sensors->at; sensor < sensors->at + sensors->count; sensor++) {
        if (!is_candidate(sensor, quantity))
            continue;
        if (only || sensor->statistic)
            return ask_for_choice(reader, sensors,
                                  missing ? missing
                                  : quantity == QUANTITY_UNKNOWN
                                      ? "has no column that is clearly a reading of power, only"
                                      : "holds several sensors");
        only = sensor;
    }
    if (only)
        only->chosen = true;
    return true;
}
