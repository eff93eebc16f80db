/* What `ipmitool dcmi power reading` or FreeIPMI's ipmi-dcmi prints when it is called in a loop. A
 * BMC's clock is often wrong, so a time from the host comes first: a line of `date` before the
 * call, or a time before the reading on its line. */
#include "common/text.h"
#include "controller/import/power_reader.h"

static const struct power_unit watts = {QUANTITY_WATTS, 1, false};

struct call {
    const char *reading, *time;
    unsigned line;
    bool timed_by_host;
};

struct dcmi {
    struct power_reader *reader;
    struct call call;
    const char *prefix; /* of the first reading, such as a machine's name */
    unsigned inactive;
};

/* Takes "LABEL : value" off the end of the line, under either tool's label, and gives the value. */
static char *cut_value(char *line, const char *ipmitool_label, const char *freeipmi_label) {
    const char *label = strstr(line, ipmitool_label) ? ipmitool_label : freeipmi_label;
    char *at = strstr(line, label);
    char *colon = at ? at + strlen(label) + strspn(at + strlen(label), " \t") : NULL;
    if (!colon || *colon != ':')
        return NULL;
    *at = '\0';
    return text_trim(colon + 1);
}

static bool is_time(const char *text) {
    struct timestamp stamp;
    struct error ignored;
    return timestamp_parse(text, &stamp, &ignored);
}

static bool finish_call(struct dcmi *dcmi) {
    struct power_reader *reader = dcmi->reader;
    struct call call = dcmi->call;
    struct timestamp stamp;
    double value;
    dcmi->call = (struct call){0};
    if (call.reading && !call.time)
        power_count_stray(reader, call.line);
    if (!call.reading || !call.time)
        return true;
    if (!timestamp_parse(call.time, &stamp, reader->err))
        return error_context(reader->err, "%s:%u: time", reader->log->path, call.line);
    stamp.line = call.line;
    if (!power_read_value(reader, call.line, call.reading, "", watts, &value))
        return false;
    power_add_value(reader, stamp, value);
    return true;
}

static bool begin_reading(struct dcmi *dcmi, const char *prefix, const char *reading,
                          unsigned line) {
    if (dcmi->call.reading && !finish_call(dcmi))
        return false;
    dcmi->call.reading = reading;
    dcmi->call.line = line;
    if (is_time(prefix)) {
        dcmi->call.time = prefix;
        dcmi->call.timed_by_host = true;
        return true;
    }
    dcmi->prefix = dcmi->prefix ? dcmi->prefix : prefix;
    return string_equal(dcmi->prefix, prefix) ||
           error_input(dcmi->reader->err,
                       "%s:%u: this reading follows '%.60s' and the first follows '%.60s', so they "
                       "may be of two machines; keep one machine's lines",
                       dcmi->reader->log->path, line, prefix, dcmi->prefix);
}

/* Several labels may share a line, so they are cut off in the reverse of their order. */
static bool read_line(struct dcmi *dcmi, char *line, unsigned number) {
    if (is_time(line)) {
        bool good = finish_call(dcmi);
        dcmi->call = (struct call){.time = line, .timed_by_host = true};
        return good;
    }
    const char *state = cut_value(line, "Power reading state is", "Power Measurement");
    cut_value(line, "Sampling period", "Statistics reporting time period");
    const char *time = cut_value(line, "IPMI timestamp", "Time Stamp");
    cut_value(line, "Minimum during sampling period", "Minimum Power over sampling duration");
    const char *reading = cut_value(line, "Instantaneous power reading", "Current Power");
    if (reading && !begin_reading(dcmi, text_trim(line), reading, number))
        return false;
    if (time && !dcmi->call.timed_by_host)
        dcmi->call.time = time;
    dcmi->inactive += state && !string_equal(state, "activated") && !string_equal(state, "Active");
    return true;
}

bool power_dcmi_read(struct power_reader *reader, char *text) {
    struct dcmi dcmi = {.reader = reader};
    unsigned number = 1;
    reader->log->scope = "chassis";
    bool good = power_add_series(reader, "the instantaneous reading", watts);
    for (char *line; good && (line = text_next_line(&text)); number++)
        good = read_line(&dcmi, text_trim(line), number);
    if (good && dcmi.inactive)
        warner_warn(reader->warner,
                    "%s: the BMC calls its meter deactivated at %u readings, which may be stale.",
                    reader->log->path, dcmi.inactive);
    return good && finish_call(&dcmi);
}

bool power_is_dcmi(const char *text) {
    return strstr(text, "Instantaneous power reading:") ||
           (strstr(text, "Current Power  ") && strstr(text, "Power Measurement  "));
}
