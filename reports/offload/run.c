#include <math.h>
#include <string.h>

#include "reports/offload/offload.h"
#include "reports/page/field.h"
#include "reports/page/format.h"
#include "reports/page/plain.h"

#define MOST_RESULT_BYTES 4000

static struct unit_text bytes_of(const json_t *run, const char *key) {
    return units_format(UNIT_BYTES, field_number(run, key));
}

static void append_stages(const json_t *run, struct buffer *out) {
    static const char *const stages[][2] = {{"medium", "the medium"},
                                            {"drive", "the drive's processor"},
                                            {"link", "the link"},
                                            {"host", "the host"}};
    const char *limit = "no one stage";
    buffer_append_text(out, "Busy:       ");
    for (size_t i = 0; i < sizeof stages / sizeof *stages; i++) {
        double busy_s = field_number(field_get(run, "busy_s"), stages[i][0]);
        buffer_printf(out, "%s %s %.0f %%", i ? "," : "", stages[i][0],
                      100 * fmin(busy_s / field_number(run, "seconds"), 1));
        limit = field_is(run, "limit", stages[i][0]) ? stages[i][1] : limit;
    }
    buffer_printf(out, "\nLimited by:  %s\n", limit);
}

void offload_view_run(const json_t *run, const char *result, struct buffer *out) {
    double seconds = field_number(run, "seconds");
    double link = field_number(run, "emulated_link_bytes_per_s"),
           cpus = field_number(run, "emulated_drive_cpus");
    plain_paragraph(out, "Result:      ", "%.*s%s", MOST_RESULT_BYTES, result,
                    strlen(result) > MOST_RESULT_BYTES ? " ... (--json gives all of it)" : "");
    buffer_printf(out, "Time:        %s s for %s, %s MB/s\n", format_figure(seconds).text,
                  bytes_of(run, "input_bytes").text,
                  format_figure(field_number(run, "input_bytes") / seconds / 1e6).text);
    buffer_printf(out,
                  "Pages:       %s processed on the drive, %s filtered there, %s on the host\n",
                  format_count(field_number(run, "pages.drive")).text,
                  format_count(field_number(run, "pages.filtered")).text,
                  format_count(field_number(run, "pages.host")).text);
    buffer_printf(out, "Link:        %s\n", bytes_of(run, "link_bytes").text);
    if (field_number(run, "output_bytes") > 0)
        buffer_printf(out, "Output:      %s\n", bytes_of(run, "output_bytes").text);
    append_stages(run, out);
    if (isfinite(link))
        buffer_printf(out, "Emulated:    a link of %s MB/s\n", format_figure(link / 1e6).text);
    if (isfinite(cpus))
        buffer_printf(out, "Emulated:    a drive processor of %g cores\n", cpus);
    if (json_is_false(field_get(run, "direct")))
        buffer_append_text(out,
                           "Caching:     the input may have come from memory, not the medium\n");
}
