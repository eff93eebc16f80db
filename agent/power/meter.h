/* Power meters. Each type is one file with one `struct meter_type`; meter.c lists them. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "agent/power/meter_config.h"
#include "common/options.h"

#define METER_RESOURCE_SIZE 200

enum meter_scope { SCOPE_WALL, SCOPE_CHASSIS, SCOPE_UPS, SCOPE_RAIL, SCOPE_CPU, SCOPE_UNSET };
enum meter_quantity { READS_WATTS, READS_VOLT_AMPERES, READS_AMPERES, READS_UNSET };

/* The keys of all types. docs/power.md says which type takes which, and meter_json.c carries them
 * to the plugin. */
struct meter_config {
    const char *name, *type_name;
    const struct meter_type *type;
    enum meter_scope scope;
    enum meter_quantity reads;
    int64_t interval_ns; /* 0: the sampler's */
    int64_t timeout_ns;
    double scale, voltage;
    uint64_t channel;

    const char *sysfs, *path, *zone, *chip, *device;
    const char *url, *ca_file, *chassis, *address, *ups, *variable;
    const char *user, *password, *password_file;
    const char *cipher_suite, *sensor, *metric, *endpoint;
    const char *oid, *version, *auth, *privacy, *privacy_password;
    bool insecure, ignore_certificate_name;
    const char *value, *source;
    const char *const *command; /* ends in NULL */
    const struct node *command_node;
};

struct meter_reading {
    int64_t at_ns;
    double power;       /* in the meter's unit */
    bool power_pending; /* an energy counter has no difference to give yet; `power` is NAN */
    int64_t joules_at_ns;
    double joules;                      /* a running total; NAN unless the meter counts energy */
    const char *doubt;                  /* static text, or NULL */
    char resource[METER_RESOURCE_SIZE]; /* what gave the reading; it holds no address or secret */
};

/* One thread at a time may use a meter. */
struct meter {
    const struct meter_config *config;
    void *state; /* the type's; zeroed at first */
    enum { METER_UNREAD, METER_WORKING, METER_FAILING } condition;
    int64_t login_pause_ns, next_login_ns; /* after a refused login */
};

struct meter_type {
    const char *name;
    enum meter_scope scope;
    const char *interval, *timeout; /* defaults; without an interval, the sampler's */
    const struct option_row *options;
    /* Checks what the rows cannot, and fills in defaults. May be NULL. */
    bool (*complete)(struct meter_config *config, struct arena *arena, struct error *err);
    size_t state_bytes;
    /* Sets `power`, in the quantity that the device gives. Its errors reach the controller, so they
     * hold no address, password or command. NULL if the readings come unasked. */
    bool (*read)(const struct meter_config *config, void *state, struct meter_reading *reading,
                 struct error *err);
    void (*release)(void *state); /* may be NULL */
    /* Whether a failed read is worth repeating at once. A file's or a counter's is not. */
    bool retries;
    /* Whether the last read failed because the device refused the login. May be NULL. */
    bool (*login_refused)(const void *state);
};

extern const struct meter_type meter_rapl, meter_hwmon, meter_ipmi, meter_redfish, meter_tasmota,
    meter_shelly, meter_nut, meter_command, meter_collectd, meter_snmp, meter_prometheus,
    meter_ptdaemon;
extern const struct meter_type *const meter_types[]; /* ends in NULL */
const struct meter_type *meter_type_find(const char *name);

void meter_open(struct meter *meter, const struct meter_config *config);
void meter_close(struct meter *meter);
/* An error is the reason for a gap. A failed read is tried once more, unless the meter was failing
 * already. After a refused login, calls fail for some minutes without asking the device. */
bool meter_read(struct meter *meter, struct meter_reading *reading, struct error *err);
/* How long meter_read may take, with its second try. */
int64_t meter_read_limit_ns(const struct meter_config *config);
/* For the types. Whatever is not printable ASCII becomes '?'. */
PRINTF_LIKE(2, 3) void meter_set_resource(struct meter_reading *reading, const char *format, ...);
/* Applies the scale and the voltage, and refuses what cannot be a reading. meter_read does this. */
bool meter_convert(const struct meter_config *config, struct meter_reading *reading,
                   struct error *err);

/* A value's identifier in collectd. */
struct collectd_name {
    const char *host, *plugin, *plugin_instance, *type, *type_instance;
};
bool meter_collectd_matches(const struct meter_config *config, const struct collectd_name *name,
                            const char *own_host);

/* For the types' option tables. */
#define METER_OPTION(field, kind, ...) \
    { .key = #field, .type = (kind), .offset = offsetof(struct meter_config, field), __VA_ARGS__ }
#define METER_LOGIN_OPTIONS                                                  \
    METER_OPTION(user, OPTION_TEXT, .help = "the user to log in as"),        \
        METER_OPTION(password, OPTION_TEXT, .help = "that user's password"), \
        METER_OPTION(password_file, OPTION_PATH, .help = "a file that holds the password")
extern const char *const meter_quantity_names[];
#define METER_QUANTITY_OPTIONS                                        \
    METER_OPTION(reads, OPTION_CHOICE, .help = "what the number is",  \
                 .choices = meter_quantity_names),                    \
        METER_OPTION(voltage, OPTION_NUMBER, .min = 0.1, .max = 1000, \
                     .help = "the volts by which amperes are multiplied, such as 230")
#define METER_COMMAND_OPTION(is_required)                                             \
    {                                                                                 \
        .key = "command", .type = OPTION_NODE, .required = (is_required),             \
        .offset = offsetof(struct meter_config, command_node),                        \
        .help = "a program and its arguments, such as [/usr/local/bin/pdu-watts, 3]", \
    }
