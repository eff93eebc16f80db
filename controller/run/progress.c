#include "controller/run/progress.h"

#include <math.h>
#include <stdio.h>

#include "common/clock.h"
#include "common/units.h"
#include "controller/remote/jobs.h"
#include "reports/page/plain.h"

/* Steps that took less than this share of their time were skipped by a resumed run. */
#define LEAST_PACE 0.3

void progress_begin(struct progress *progress, const struct plan *plan, size_t first,
                    size_t count) {
    const struct step *step = plan->steps[first];
    AUTO_FREE char *platform = plain_copy(step->platform->name);
    AUTO_FREE char *title =
        step->study ? xstrdup(step->name) : xasprintf("%s, %s", platform, step->name);
    string_copy(progress->title, sizeof progress->title, title);
    progress->begun_ns = clock_now_ns();
    progress->expected_s = progress->later_s = 0;
    for (size_t i = first; i < plan->step_count; i++)
        *(i < first + count ? &progress->expected_s : &progress->later_s) +=
            plan->steps[i]->expected_s;
    progress_describe(progress, "starting");
}

void progress_end(struct progress *progress) {
    double spent_s = clock_seconds(clock_now_ns() - progress->begun_ns);
    if (spent_s < LEAST_PACE * progress->expected_s)
        return;
    progress->planned_s += progress->expected_s;
    progress->spent_s += spent_s;
}

void progress_describe(struct progress *progress, const char *format, ...) {
    va_list args;
    va_start(args, format);
    AUTO_FREE char *text = xvasprintf(format, args);
    va_end(args);
    string_copy(progress->activity, sizeof progress->activity, text);
}

static void append_jobs(const struct fleet *fleet, struct buffer *line) {
    const struct remote_job *slowest = NULL;
    double wops = NAN;
    for (size_t i = 0; i < fleet->job_count; i++) {
        const struct remote_job *job = fleet->jobs[i];
        if (job->fraction < (slowest ? slowest->fraction : 1))
            slowest = job;
        if (string_equal(job->step, "measure") && !isnan(job->wops))
            wops = fmax(wops, 0) + job->wops;
    }
    if (slowest)
        buffer_printf(line, ", %s %.0f %%", slowest->step, 100 * slowest->fraction);
    if (!isnan(wops))
        buffer_printf(line, ", %s WOPS", units_format(UNIT_NUMBER, round(wops)).text);
}

void progress_show(const struct progress *progress, const struct fleet *fleet) {
    CLEANUP(buffer_release) struct buffer line = {0};
    buffer_printf(&line, "%s%s%s", progress->title, *progress->title ? ": " : "",
                  progress->activity);
    append_jobs(fleet, &line);
    double pace = progress->planned_s > 0 ? progress->spent_s / progress->planned_s : 1;
    double elapsed_s = clock_seconds(clock_now_ns() - progress->begun_ns);
    double left_s = fmax(pace * progress->expected_s - elapsed_s, 0) + pace * progress->later_s;
    double grain_s = left_s > 600 ? 60 : 5;
    if (left_s > 0)
        buffer_printf(&line, "; about %s left",
                      units_format(UNIT_SECONDS, ceil(left_s / grain_s) * grain_s).text);
    log_status("%s", line.data);
}
