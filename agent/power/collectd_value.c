/* A value that another collectd plugin sends, such as snmp, modbus or ipmi. It is not polled: the
 * plugin offers it each value as it arrives. */
#include "agent/power/meter.h"

static char *join(const char *name, const char *instance) {
    return xasprintf("%s%s%s", name, *instance ? "-" : "", instance);
}

bool meter_collectd_matches(const struct meter_config *config, const struct collectd_name *name,
                            const char *own_host) {
    const char *wanted = config->value;
    const char *slash = strchr(wanted, '/');
    if (slash != strrchr(wanted, '/')) {
        size_t length = (size_t)(slash - wanted);
        if (strncmp(wanted, name->host, length) != 0 || name->host[length])
            return false;
        wanted = slash + 1;
    } else if (!string_equal(name->host, own_host)) {
        return false;
    }
    if (!string_starts_with(wanted, name->plugin))
        return false;
    AUTO_FREE char *plugin = join(name->plugin, name->plugin_instance);
    AUTO_FREE char *type = join(name->type, name->type_instance);
    AUTO_FREE char *identifier = xasprintf("%s/%s", plugin, type);
    return string_equal(wanted, identifier);
}

static bool complete(struct meter_config *config, struct arena *arena, struct error *err) {
    (void)arena;
    size_t slashes = 0;
    for (const char *c = config->value; *c; c++)
        slashes += *c == '/';
    const char *type = strrchr(config->value, '/');
    if (!type || slashes > 2 || config->value[0] == '/' || !type[1] || strstr(config->value, "//"))
        return error_input(err, "write `value` as [HOST/]PLUGIN[-INSTANCE]/TYPE[-INSTANCE], such "
                                "as pdu1/snmp/power-outlet3");
    bool is_current = string_equal(type, "/current") || string_starts_with(type, "/current-");
    if (is_current && config->reads == READS_UNSET)
        config->reads = READS_AMPERES;
    return true;
}

static const struct option_row options[] = {
    METER_OPTION(value, OPTION_TEXT, .required = true,
                 .help = "collectd's identifier, such as pdu1/snmp/power-outlet3"),
    METER_OPTION(source, OPTION_TEXT, .help = "the data source, if the type has several"),
    METER_QUANTITY_OPTIONS,
    {0}};

const struct meter_type meter_collectd = {.name = "collectd",
                                          .scope = SCOPE_WALL,
                                          .timeout = "2s",
                                          .options = options,
                                          .complete = complete};
