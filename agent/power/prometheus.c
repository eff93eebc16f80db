/* One gauge from an exporter, in Prometheus's text format. `metric` is written as a series is on
 * such a page, so one parser reads both. Exactly one series must match: a sum over whatever an
 * exporter happens to list would be a plausible wrong number. */
#include <ctype.h>
#include <stdlib.h>

#include "agent/power/http.h"

#define LABEL_LIMIT 64
#define METRIC_LIMIT_BYTES 1024
#define BLANKS " \t"

struct slice {
    const char *start;
    size_t length;
};

/* A label's value keeps its escapes, of which each character has only one. */
struct metric_series {
    struct slice name;
    struct {
        struct slice name, value;
    } labels[LABEL_LIMIT];
    size_t label_count;
};

static bool slice_equal(struct slice a, struct slice b) {
    return a.length == b.length && memcmp(a.start, b.start, a.length) == 0;
}

static struct slice slice_of(const char *text) {
    return (struct slice){text, strlen(text)};
}

static struct slice take_name(const char **at) {
    struct slice name = {*at + strspn(*at, BLANKS), 0};
    while (isalnum((unsigned char)name.start[name.length]) || name.start[name.length] == '_' ||
           name.start[name.length] == ':')
        name.length++;
    *at = name.start + name.length;
    return name;
}

static bool take_character(const char **at, char wanted) {
    const char *next = *at + strspn(*at, BLANKS);
    if (*next == wanted)
        *at = next + 1;
    return *next == wanted;
}

/* Reads NAME or NAME{LABEL="VALUE",...}, and gives what follows it, or NULL. */
static const char *parse_series(const char *at, struct metric_series *series) {
    series->name = take_name(&at);
    series->label_count = 0;
    if (series->name.length == 0)
        return NULL;
    if (!take_character(&at, '{'))
        return at;
    while (!take_character(&at, '}')) {
        struct slice name = take_name(&at);
        if (series->label_count == LABEL_LIMIT || name.length == 0 || !take_character(&at, '=') ||
            !take_character(&at, '"'))
            return NULL;
        const char *value = at;
        while (*at && *at != '"')
            at += *at == '\\' && at[1] ? 2 : 1;
        if (!*at)
            return NULL;
        series->labels[series->label_count].name = name;
        series->labels[series->label_count++].value = (struct slice){value, (size_t)(at - value)};
        at++;
        take_character(&at, ',');
    }
    return at;
}

/* As in Prometheus, a label that is absent is empty. */
static struct slice label_value(const struct metric_series *series, struct slice name) {
    for (size_t i = 0; i < series->label_count; i++)
        if (slice_equal(series->labels[i].name, name))
            return series->labels[i].value;
    return slice_of("");
}

static bool has_labels(const struct metric_series *series, const struct metric_series *wanted) {
    for (size_t i = 0; i < wanted->label_count; i++)
        if (!slice_equal(label_value(series, wanted->labels[i].name), wanted->labels[i].value))
            return false;
    return true;
}

static bool declares_counter(const char *line, struct slice name) {
    return take_character(&line, '#') && slice_equal(take_name(&line), slice_of("TYPE")) &&
           slice_equal(take_name(&line), name) &&
           slice_equal(take_name(&line), slice_of("counter"));
}

/* The labels `instance` and `target` hold addresses, which stay on this machine. */
static void name_resource(const struct metric_series *wanted, struct meter_reading *reading) {
    CLEANUP(buffer_release) struct buffer labels = {0};
    for (size_t i = 0; i < wanted->label_count; i++) {
        struct slice name = wanted->labels[i].name, value = wanted->labels[i].value;
        if (slice_equal(name, slice_of("instance")) || slice_equal(name, slice_of("target")))
            value = slice_of("...");
        buffer_printf(&labels, "%c%.*s=\"%.*s\"", i ? ',' : '{', (int)name.length, name.start,
                      (int)value.length, value.start);
    }
    meter_set_resource(reading, "%.*s%s%s", (int)wanted->name.length, wanted->name.start,
                       buffer_text(&labels), labels.length ? "}" : "");
}

static bool find_value(char *page, const struct metric_series *wanted, double *value,
                       struct error *err) {
    size_t named = 0, matching = 0;
    for (const char *line; (line = strsep(&page, "\n"));) {
        if (declares_counter(line, wanted->name))
            return error_set(err, "the metric is a counter; name a gauge of power");
        const char *at = line;
        if (!slice_equal(take_name(&at), wanted->name))
            continue;
        named++;
        struct metric_series series;
        const char *number = parse_series(line, &series);
        if (!number)
            return error_set(err, "a line of the metric is not in Prometheus's text format");
        if (!has_labels(&series, wanted))
            continue;
        matching++;
        char *end;
        *value = strtod(number, &end);
        if (end == number || (*end && !isspace((unsigned char)*end)))
            return error_set(err, "the metric's value is not a number");
    }
    if (named == 0)
        return error_set(err, "the exporter has no metric of that name");
    if (matching == 0)
        return error_set(err, "none of the metric's %zu series has those labels", named);
    return matching == 1 ||
           error_set(err, "%zu series match; add labels to `metric` that pick one", matching);
}

static bool read_prometheus(const struct meter_config *config, void *state,
                            struct meter_reading *reading, struct error *err) {
    struct metric_series wanted;
    parse_series(config->metric, &wanted);
    name_resource(&wanted, reading);
    CLEANUP(buffer_release) struct buffer page = {0};
    return meter_http_get_text(state, config, config->endpoint, HTTP_LOGIN_BASIC, &page, err) &&
           find_value(page.data, &wanted, &reading->power, err);
}

static bool complete(struct meter_config *config, struct arena *arena, struct error *err) {
    struct metric_series wanted;
    const char *rest = parse_series(config->metric, &wanted);
    if (!rest || *rest || strlen(config->metric) > METRIC_LIMIT_BYTES)
        return error_input(err,
                           "write `metric` as NAME or NAME{LABEL=\"VALUE\",...}, in up to %d "
                           "bytes; it is no PromQL query",
                           METRIC_LIMIT_BYTES);
    AUTO_FREE char *name = xasprintf("%.*s ", (int)wanted.name.length, wanted.name.start);
    if (strstr(name, "_total "))
        return error_input(err,
                           "a `metric` that ends in _total is a counter; name a gauge of power");
    if (config->endpoint && (*config->endpoint != '/' || strpbrk(config->endpoint, " \t\r\n#")))
        return error_input(err,
                           "write `endpoint` as a path with any query, such as /ipmi?target=bmc");
    if (!meter_http_complete(config, arena, err))
        return false;
    if (!config->endpoint)
        config->endpoint =
            strchr(strstr(config->url, "://") + strlen("://"), '/') ? "" : "/metrics";
    return true;
}

static const struct option_row options[] = {
    METER_HTTP_OPTIONS,
    METER_OPTION(metric, OPTION_TEXT, .required = true,
                 .help = "one series, such as 'pdu_power_watts{outlet=\"3\"}'"),
    METER_OPTION(endpoint, OPTION_TEXT, .help = "the page's path and query, if not /metrics"),
    METER_QUANTITY_OPTIONS,
    {0}};

const struct meter_type meter_prometheus = {.name = "prometheus",
                                            .scope = SCOPE_WALL,
                                            .interval = "2s",
                                            .timeout = "10s",
                                            .options = options,
                                            .complete = complete,
                                            .state_bytes = sizeof(struct meter_http),
                                            .retries = true,
                                            .login_refused = meter_http_login_refused,
                                            .read = read_prometheus,
                                            .release = meter_http_release};
