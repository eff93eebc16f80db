#include "agent/power/meter.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "common/clock.h"

#define IMPOSSIBLE_WATTS 1e7
/* A BMC locks an account after as few as three refused logins in some minutes. */
#define FIRST_LOGIN_PAUSE_NS (300 * NS_PER_S)
#define MAX_LOGIN_PAUSE_NS (3600 * NS_PER_S)

const struct meter_type *const meter_types[] = {&meter_rapl,
                                                &meter_hwmon,
                                                &meter_ipmi,
                                                &meter_redfish,
                                                &meter_tasmota,
                                                &meter_shelly,
                                                &meter_nut,
                                                &meter_command,
                                                &meter_collectd,
                                                &meter_snmp,
                                                &meter_prometheus,
                                                &meter_ptdaemon,
                                                NULL};

const char *const meter_quantity_names[] = {"watts", "volt-amperes", "amperes", NULL};

const struct meter_type *meter_type_find(const char *name) {
    const struct meter_type *const *type = meter_types;
    while (*type && !string_equal((*type)->name, name))
        type++;
    return *type;
}

void meter_open(struct meter *meter, const struct meter_config *config) {
    *meter = (struct meter){.config = config, .state = xcalloc(1, config->type->state_bytes + 1)};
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

void meter_set_resource(struct meter_reading *reading, const char *format, ...) {
    va_list args;
    va_start(args, format);
    AUTO_FREE char *text = xvasprintf(format, args);
    va_end(args);
    for (char *c = text; *c; c++)
        if ((unsigned char)*c < ' ' || (unsigned char)*c > '~')
            *c = '?';
    string_copy(reading->resource, sizeof reading->resource, text);
}

static bool read_once(struct meter *meter, struct meter_reading *reading, struct error *err) {
    const struct meter_config *config = meter->config;
    int64_t start_ns = clock_now_ns();
    *reading = (struct meter_reading){.power = NAN, .joules = NAN};
    if (!config->type->read(config, meter->state, reading, err)) {
        hide(config->password, err->message);
        hide(config->privacy_password, err->message);
        return false;
    }
    if (!reading->at_ns)
        reading->at_ns = start_ns + (clock_now_ns() - start_ns) / 2;
    return meter_convert(config, reading, err);
}

static bool login_refused(const struct meter *meter) {
    const struct meter_type *type = meter->config->type;
    return type->login_refused && type->login_refused(meter->state);
}

static void pause_logins(struct meter *meter) {
    int64_t pause_ns = meter->login_pause_ns ? 2 * meter->login_pause_ns : FIRST_LOGIN_PAUSE_NS;
    meter->login_pause_ns = pause_ns < MAX_LOGIN_PAUSE_NS ? pause_ns : MAX_LOGIN_PAUSE_NS;
    meter->next_login_ns = clock_now_ns() + meter->login_pause_ns;
}

/* A login that worked a moment ago gets a second try, since a busy BMC drops one now and then. */
static bool deserves_retry(const struct meter *meter) {
    return meter->config->type->retries &&
           (meter->condition == METER_WORKING ||
            (meter->condition == METER_UNREAD && !login_refused(meter)));
}

bool meter_read(struct meter *meter, struct meter_reading *reading, struct error *err) {
    if (clock_now_ns() < meter->next_login_ns)
        return error_set(err, "the meter refused the login, and the next one is put off so that "
                              "the account is not locked; check `user` and `password`");
    bool ok = read_once(meter, reading, err);
    if (!ok && deserves_retry(meter))
        ok = read_once(meter, reading, err);
    meter->condition = ok ? METER_WORKING : METER_FAILING;
    if (ok)
        meter->login_pause_ns = 0;
    else if (login_refused(meter))
        pause_logins(meter);
    return ok;
}

int64_t meter_read_limit_ns(const struct meter_config *config) {
    return (config->type->retries ? 2 : 1) * config->timeout_ns;
}
