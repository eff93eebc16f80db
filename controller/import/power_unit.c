#include "controller/import/power_unit.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "common/memory.h"
#include "controller/import/sheet.h"
#include "controller/import/words.h"

#define MAX_UNIT_WORDS 3 /* kilo watt hours */
/* Words that scale a value in a way that cannot be read from them. */
#define SCALING_WORDS \
    "|%|pct|percent|percentage|x|tenths|tenth|raw|scaled|mega|centi|per|dbm|db|bm|hp|btu|"

static const struct {
    const char *names;
    enum quantity quantity;
    double factor;
} bases[] = {
    {"|w|watt|watts|wattage|j/s|", QUANTITY_WATTS, 1},
    {"|btu/h|btu/hr|btuh|btuhr|", QUANTITY_WATTS, 0.29307107},
    {"|j|joule|joules|ws|wattsecond|wattseconds|", QUANTITY_JOULES, 1},
    {"|wmin|wattminute|wattminutes|", QUANTITY_JOULES, 60},
    {"|wh|whr|watth|watthr|watthrs|watthour|watthours|", QUANTITY_JOULES, 3600},
    {"|va|voltamps|voltampere|voltamperes|", QUANTITY_VOLT_AMPERES, 1},
    {"|a|amp|amps|ampere|amperes|", QUANTITY_AMPERES, 1},
    {"|v|volt|volts|", QUANTITY_VOLTS, 1},
};

/* A capital M could be mega or a shouted milli, so it has no factor. */
static const struct {
    const char *name;
    double factor;
} prefixes[] = {{"", 1},        {"milli", 1e-3}, {"micro", 1e-6}, {"kilo", 1e3}, {"deci", 0.1},
                {"nano", 1e-9}, {"m", 1e-3},     {"u", 1e-6},     {"µ", 1e-6},   {"μ", 1e-6},
                {"k", 1e3},     {"d", 0.1},      {"n", 1e-9}};

static bool parse_symbol(const char *text, struct power_unit *unit) {
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        size_t length = strlen(prefixes[i].name);
        if (strncasecmp(text, prefixes[i].name, length) != 0)
            continue;
        for (size_t j = 0; j < COUNT_OF(bases); j++) {
            if (!word_is(text + length, bases[j].names))
                continue;
            double prefix = length == 1 && *text == 'M' ? NAN : prefixes[i].factor;
            *unit = (struct power_unit){bases[j].quantity, prefix * bases[j].factor, false};
            return true;
        }
    }
    return false;
}

bool power_unit_parse(const char *text, struct power_unit *unit) {
    char symbol[32], *rest = (char *)text;
    double scale = isdigit((unsigned char)*text) ? strtod(text, &rest) : 1;
    size_t length = 0;
    for (; *rest && length + 1 < sizeof symbol; rest++)
        if (!strchr(" -_()[]", *rest))
            symbol[length++] = *rest;
    symbol[length] = '\0';
    if (!(scale > 0 && scale < 1e12) || !parse_symbol(symbol, unit))
        return false;
    unit->factor *= scale;
    return true;
}

/* The unit that the words from `first` spell, and how many they are; the longest reading wins. */
static size_t read_unit_words(const struct words *words, size_t first, struct power_unit *unit) {
    for (size_t count = MAX_UNIT_WORDS; count > 0; count--) {
        if (first + count > words->count)
            continue;
        AUTO_FREE char *joined =
            xasprintf("%s%s%s", words->at[first], count > 1 ? words->at[first + 1] : "",
                      count > 2 ? words->at[first + 2] : "");
        if (parse_symbol(joined, unit))
            return count;
    }
    return 0;
}

/* A and V also name phases and outlets, so any other unit comes before them. */
static struct power_unit find_unit_word(const char *name) {
    struct words words = words_split(name);
    struct power_unit found = {QUANTITY_UNKNOWN, NAN, false}, unit;
    for (size_t i = 0; i < words.count;) {
        size_t used = read_unit_words(&words, i, &unit);
        if (used && (unit.quantity < QUANTITY_AMPERES || found.quantity >= QUANTITY_AMPERES))
            found = unit;
        i += used ? used : 1;
    }
    return found;
}

struct power_unit power_unit_of_name(const char *name) {
    struct heading heading = sheet_heading(name);
    struct power_unit unit;
    if (power_unit_parse(heading.unit, &unit))
        return unit;
    if (words_include(name, "|factor|reactive|cycle|cycles|"))
        return (struct power_unit){QUANTITY_UNKNOWN, NAN, false};
    unit = find_unit_word(name);
    bool scaled = words_include(name, SCALING_WORDS) || strchr(name, '*') ||
                  words_include(heading.unit, "|10|100|1000|");
    if (unit.quantity >= QUANTITY_AMPERES && words_include(name, "|energy|")) {
        unit = (struct power_unit){QUANTITY_JOULES, NAN, false};
    } else if (unit.quantity >= QUANTITY_AMPERES && words_include(name, "|power|pwr|apower|")) {
        /* Other names are in kilowatts or microwatts as often as in watts. */
        scaled = scaled || *heading.unit || !word_is(heading.name, "|power|activepower|realpower|");
        bool apparent = words_include(name, "|apparent|");
        unit = (struct power_unit){apparent ? QUANTITY_VOLT_AMPERES : QUANTITY_WATTS, 1, true};
    } else if (unit.quantity == QUANTITY_UNKNOWN && words_include(name, "|current|")) {
        unit.quantity = QUANTITY_AMPERES;
    } else if (unit.quantity == QUANTITY_UNKNOWN && words_include(name, "|voltage|")) {
        unit = (struct power_unit){QUANTITY_VOLTS, 1, true};
    }
    if (scaled)
        unit.factor = NAN;
    return unit;
}

bool power_name_is_statistic(const char *name) {
    return words_include(name,
                         "|min|minimum|max|maximum|peak|limit|cap|capacity|budget|rated|nominal|"
                         "threshold|tdp|state|status|mode|range|today|yesterday|monthly|per|");
}

const char *power_name_scope(const char *name) {
    if (words_include(name, "|pkg|package|cpu|cor|core|cores|processor|rapl|ram|dram|ia|"))
        return "cpu";
    bool is_gpu = words_include(name, "|gpu|gfx|") || string_starts_with(name, "power.draw");
    return is_gpu ? "rail" : NULL;
}

const char *power_scope_parse(const char *text) {
    static const char *const scopes[] = {"wall", "chassis", "ups", "rail", "cpu"};
    for (size_t i = 0; i < COUNT_OF(scopes); i++)
        if (strcasecmp(text, scopes[i]) == 0)
            return scopes[i];
    return NULL;
}
