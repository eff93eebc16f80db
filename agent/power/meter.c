#include "agent/power/meter.h"

#include <math.h>
#include <stdlib.h>

#include "common/clock.h"

#define IMPOSSIBLE_WATTS 1e7

const struct meter_type *const meter_types[] = {
    &meter_rapl,   &meter_hwmon, &meter_ipmi,    &meter_redfish,  &meter_tasmota,
    &meter_shelly, &meter_nut,   &meter_command, &meter_collectd, NULL};

const char *const meter_quantity_names[] = {"watts", "volt-amperes", "amperes", NULL};

const struct meter_type *meter_type_find(const char *name) {
    const struct meter_type *const *type = meter_types;
    while (*type && !string_equal((*type)->name, name))
        type++;
    return *type;
}

void meter_open(struct meter *meter, const struct meter_config *config) {
    *meter = (struct meter){config, xcalloc(1, config->type->state_bytes + 1)};
}

void meter_close(struct meter *meter) {
    if (meter->state && meter->config->type->release)
        meter->config->type->release(meter->state);
    free(meter->state);
    meter->state = NULL;
}

bool meter_convert(const struct meter_config *config, struct meter_reading *reading,
                   struct error *err) {
    double factor = config->scale * (config->reads == READS_AMPERES ? config->voltage : 1);
    reading->power *= factor;
    reading->joules *= factor;
    if (reading->power_pending)
        return true;
    if (isnan(reading->power))
        return error_set(err, "the meter gave no number");
    if (reading->power < 0 || reading->power > IMPOSSIBLE_WATTS)
        return error_set(err, "the meter gave the impossible reading %g", reading->power);
    if (reading->power == 0 && !reading->doubt)
        reading->doubt = "the meter reads zero; is the platform plugged into it?";
    return true;
}

/* A device or a tool may quote what it was sent. */
static void hide(const char *secret, char *message) {
    if (secret && *secret)
        for (char *found = message; (found = strstr(found, secret)); found += strlen(secret))
            memset(found, '*', strlen(secret));
}

bool meter_read(struct meter *meter, struct meter_reading *reading, struct error *err) {
    const struct meter_config *config = meter->config;
    int64_t start_ns = clock_now_ns();
    *reading = (struct meter_reading){.power = NAN, .joules = NAN};
    if (!config->type->read(config, meter->state, reading, err)) {
        hide(config->password, err->message);
        return false;
    }
    if (!reading->at_ns)
        reading->at_ns = start_ns + (clock_now_ns() - start_ns) / 2;
    return meter_convert(config, reading, err);
}
