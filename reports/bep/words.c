#include <math.h>
#include <stdio.h>

#include "reports/bep/bep.h"
#include "reports/bep/parts.h"

const char *bep_entry_name(const json_t *entry) {
    return field_text(entry, "name", "the function");
}

static struct unit_text with_unit(double value, const char *unit) {
    struct unit_text result = {UNKNOWN};
    if (isfinite(value))
        snprintf(result.text, sizeof result.text, "%.20s%.10s", format_figure(value).text, unit);
    return result;
}

struct unit_text bep_format_factor(double factor) {
    return with_unit(factor, "\u00d7");
}

struct unit_text bep_format_bandwidth(double bytes_per_s) {
    return bytes_per_s >= 1e9 ? with_unit(bytes_per_s / 1e9, " GB/s")
                              : with_unit(bytes_per_s / 1e6, " MB/s");
}

struct unit_text bep_format_throughput(const json_t *entry, double throughput) {
    return field_is(entry, "throughput_unit", "bytes/s") ? bep_format_bandwidth(throughput)
                                                         : with_unit(throughput, "\u00d7 a CSD");
}

struct range_text bep_format_interval(const json_t *object, const char *key) {
    struct range range = field_range(object, key);
    struct range_text text = format_range(format_count, range.low, range.high);
    if (isfinite(range.low) && isnan(range.high))
        snprintf(text.text, sizeof text.text, "%s or more", format_count(range.low).text);
    return text;
}

static const char *plural(double count) {
    return count == 1 ? "" : "s";
}

const char *bep_mix_sentence(const json_t *entry, struct arena *arena) {
    const json_t *search = field_get(entry, "mix"), *best = field_get(search, "cheapest");
    if (!json_is_object(search))
        return NULL;
    struct unit_text target = bep_format_throughput(entry, field_number(search, "target"));
    if (!json_is_object(best))
        return arena_printf(
            arena, "No system within the slots and cores reaches %s; the most is %s.", target.text,
            bep_format_throughput(entry, field_number(search, "highest_throughput")).text);
    double ssds = field_number(best, "ssds"), csds = field_number(best, "csds");
    double cores = field_number(best, "cores");
    return arena_printf(arena,
                        "The cheapest way to %s is %s plain drive%s, %s computational drive%s and "
                        "%s core%s, for %s.",
                        target.text, format_count(ssds).text, plural(ssds), format_count(csds).text,
                        plural(csds), format_count(cores).text, plural(cores),
                        format_money(field_number(best, "cost")).text);
}

static void append_doubt(struct buffer *out, const json_t *entry) {
    struct range_text interval = bep_format_interval(entry, "bep_ci95");
    struct range range = field_range(entry, "bep_ci95");
    if (entry_invalid(entry))
        buffer_append_text(out, " (invalid)");
    else if (*interval.text && range.low != range.high)
        buffer_printf(out, " (%s)", interval.text);
}

static void append_one_function(struct buffer *out, const json_t *entry) {
    double bep = field_number(entry, "bep"), closed = field_number(entry, "bep_closed_form");
    double cores = field_number(entry, "host.cores");
    buffer_printf(out, "%s computational drive%s", format_count(bep).text, plural(bep));
    append_doubt(out, entry);
    buffer_printf(out, " match%s a host with %s core%s and as many plain drives",
                  bep == 1 ? "es" : "", format_count(cores).text, plural(cores));
    if (field_text(entry, "name", NULL))
        buffer_printf(out, " on %s", bep_entry_name(entry));
    buffer_append_text(out, ".");
    if (closed > bep)
        buffer_printf(out, " Without the limit of its bus it would take %s.",
                      format_count(closed).text);
}

static void append_functions(struct buffer *out, const json_t *functions) {
    buffer_append_text(out, "Computational drives that match the host: ");
    FOR_EACH (entry, functions) {
        buffer_printf(out, "%s%s", entry_index ? ", " : "",
                      format_count(field_number(entry, "bep")).text);
        append_doubt(out, entry);
        buffer_printf(out, " on %s", bep_entry_name(entry));
    }
    buffer_append_text(out, ".");
}

static void append_platforms(struct buffer *out, const json_t *matches) {
    buffer_printf(out, "To match the MBWUs of %s it takes ",
                  field_text(json_array_get(matches, 0), "baseline", UNKNOWN));
    FOR_EACH (match, matches) {
        buffer_printf(out, "%s%s", match_index ? ", " : "",
                      format_count(field_number(match, "bep")).text);
        append_doubt(out, match);
        buffer_printf(out, " \u00d7 %s (%s)", entry_platform(match), entry_setup(match));
    }
    buffer_append_text(out, ".");
}

char *bep_view_answer(const json_t *break_even) {
    const json_t *functions = field_get(break_even, "functions");
    const json_t *matches = field_get(break_even, "key_value");
    struct buffer out = {0};
    if (json_array_size(functions) == 1)
        append_one_function(&out, json_array_get(functions, 0));
    else if (json_array_size(functions) > 1)
        append_functions(&out, functions);
    else if (json_array_size(matches) > 0)
        append_platforms(&out, matches);
    return out.length ? buffer_take(&out) : NULL;
}
