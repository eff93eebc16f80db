/* What a power log's headings and units say about its values. */
#pragma once

#include <stdbool.h>

/* In the order in which a log's columns are preferred. */
enum quantity {
    QUANTITY_WATTS,
    QUANTITY_JOULES,
    QUANTITY_VOLT_AMPERES,
    QUANTITY_AMPERES,
    QUANTITY_VOLTS,
    QUANTITY_UNKNOWN
};

struct power_unit {
    enum quantity quantity;
    double factor; /* to watts, joules, volt-amperes, amperes or volts; NAN if unknown */
    bool assumed;  /* a name such as "power" gave no unit */
};

#define MAX_VOLTS 1000
#define POWER_UNIT_EXAMPLES "W, mW, kW, 0.1W, J, uJ, Wh, kWh, VA, A or mA"

/* A unit alone, such as "mW", "kilowatt hours" or "0.1 W". */
bool power_unit_parse(const char *text, struct power_unit *unit);
/* The unit in a heading or a sensor's name, such as "power_mW" or "Energy (kWh)". */
struct power_unit power_unit_of_name(const char *name);

/* Whether the name is that of a limit, an extreme or the like, rather than of a reading. */
bool power_name_is_statistic(const char *name);
/* "cpu" or "rail" if the name shows that the sensor covers only a part of the platform, or NULL. */
const char *power_name_scope(const char *name);
/* The scope that `text` names, or NULL. */
const char *power_scope_parse(const char *text);

#define POWER_SCOPES "wall, chassis, ups, rail or cpu"
