#include "controller/ycsb/status.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/file.h"

static void append_date(struct buffer *line) {
    int64_t wall_ns = clock_wall_ns();
    char date[32];
    struct tm local;
    strftime(date, sizeof date, "%F %T", localtime_r(&(time_t){wall_ns / NS_PER_S}, &local));
    buffer_printf(line, "%s:%03" PRId64, date, wall_ns % NS_PER_S / NS_PER_MS);
}

static void append_amount(struct buffer *line, int64_t amount, const char *unit) {
    if (amount)
        buffer_printf(line, "%" PRId64 " %s%s ", amount, unit, amount == 1 ? "" : "s");
}

/* Days and hours, or hours and minutes, or seconds alone. */
static void append_estimate(struct buffer *line, double left_s) {
    int64_t seconds = (int64_t)fmax(1, fmin(ceil(left_s), 1e15)), days = seconds / 86400;
    buffer_append_text(line, "est completion in ");
    append_amount(line, days, "day");
    append_amount(line, seconds / 3600 % 24, "hour");
    append_amount(line, days ? 0 : seconds / 60 % 60, "minute");
    append_amount(line, seconds < 60 ? seconds : 0, "second");
}

static void widen(struct extremes *extremes, bool known, double value) {
    extremes->least = known ? fmin(extremes->least, value) : value;
    extremes->most = known ? fmax(extremes->most, value) : value;
}

static void track_process(struct status_clock *status) {
    AUTO_FREE char *text = file_read_value("/proc/self/status");
    const char *memory = text ? strstr(text, "\nVmRSS:") : NULL;
    const char *threads = text ? strstr(text, "\nThreads:") : NULL;
    double load;
    if (!memory || !threads || getloadavg(&load, 1) != 1)
        return;
    widen(&status->memory_mib, status->tracked, strtod(strchr(memory, ':') + 1, NULL) / 1024);
    widen(&status->threads, status->tracked, strtod(strchr(threads, ':') + 1, NULL));
    widen(&status->load, status->tracked, load);
    status->tracked = true;
}

void status_print(struct status_clock *status, const struct totals *totals, int64_t now_ns,
                  const char *summary) {
    const struct client *client = status->client;
    CLEANUP(buffer_release) struct buffer line = {0};
    uint64_t done = totals->outcomes[OUTCOME_DONE];
    double elapsed_s = clock_seconds(now_ns - status->start_ns);
    buffer_append_text(&line, client->label);
    append_date(&line);
    buffer_printf(&line, " %" PRId64 " sec: %" PRIu64 " operations; ", (int64_t)elapsed_s, done);
    if (done && now_ns > status->last_ns) {
        double rate = (double)(done - status->last_done) / clock_seconds(now_ns - status->last_ns);
        buffer_printf(&line, "%s current ops/sec; ", java_two_places(rate).text);
    }
    if (totals->finished && totals->finished < status->planned) {
        double left_s = elapsed_s * ((double)status->planned / (double)totals->finished - 1);
        if (client->time_limit_s > 0)
            left_s = fmin(left_s, client->time_limit_s - elapsed_s);
        if (left_s > 0)
            append_estimate(&line, left_s);
    }
    buffer_printf(&line, "%s\n", summary);
    fputs(line.data, stderr);
    if (client->type == MEASURE_TIME_SERIES)
        fputs(line.data, stdout);
    status->last_ns = now_ns;
    status->last_done = done;
    if (client->track_process)
        track_process(status);
}

void status_export(const struct status_clock *status, struct exporter *exporter) {
    if (!status->tracked)
        return;
    exporter_put_whole(exporter, "MAX_MEM_USED", "MBs", (int64_t)status->memory_mib.most);
    exporter_put_whole(exporter, "MIN_MEM_USED", "MBs", (int64_t)status->memory_mib.least);
    exporter_put_whole(exporter, "MAX_THREADS", "Count", (int64_t)status->threads.most);
    exporter_put_whole(exporter, "MIN_THREADS", "Count", (int64_t)status->threads.least);
    exporter_put_real(exporter, "MAX_SYS_LOAD_AVG", "Load", status->load.most);
    exporter_put_real(exporter, "MIN_SYS_LOAD_AVG", "Load", status->load.least);
}
