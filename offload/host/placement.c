#include "offload/host/placement.h"

#include "common/memory.h"
#include "common/units.h"

bool placement_parse(const char *text, struct placement *placement, struct error *err) {
    static const struct {
        const char *name;
        struct placement placement;
    } named[] = {{"host", {PLACE_FIXED, 0}},
                 {"drive", {PLACE_FIXED, 1}},
                 {"filter", {PLACE_FILTER, 0}},
                 {"dynamic", {PLACE_DYNAMIC, 0}}};
    for (size_t i = 0; i < COUNT_OF(named); i++)
        if (string_equal(text, named[i].name))
            return *placement = named[i].placement, true;
    placement->kind = PLACE_FIXED;
    return (units_parse(UNIT_NUMBER, text, &placement->share, err) && placement->share >= 0 &&
            placement->share <= 1) ||
           error_input(err,
                       "'%s' is no placement; write host, drive, filter, dynamic, or the drive's "
                       "share of the pages, from 0 to 1",
                       text);
}
