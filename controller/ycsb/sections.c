#include "controller/ycsb/sections.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"

/* The operations come first. */
enum topic { TOPIC_SCANNED_RECORD = OPERATION_KINDS, TOPIC_VERIFY, TOPIC_CLEANUP, TOPICS };
/* A topic has a section for each. The last holds the failures that are not tracked by status. */
enum status { STATUS_OK, STATUS_NOT_FOUND, STATUS_UNEXPECTED, STATUS_ERROR, STATUS_ANY, STATUSES };

static const char *const topic_names[TOPICS] = {
    [OPERATION_READ] = "READ",
    [OPERATION_UPDATE] = "UPDATE",
    [OPERATION_INSERT] = "INSERT",
    [OPERATION_SCAN] = "SCAN",
    [OPERATION_READ_MODIFY_WRITE] = "READ-MODIFY-WRITE",
    [OPERATION_DELETE] = "DELETE",
    [TOPIC_SCANNED_RECORD] = "SCAN-LATENCY-PER-RECORD",
    [TOPIC_VERIFY] = "VERIFY",
    [TOPIC_CLEANUP] = "CLEANUP",
};
static const char *const status_names[STATUSES] = {"OK", "NOT_FOUND", "UNEXPECTED_STATE", "ERROR",
                                                   "FAILED"};
static const enum status status_of[OUTCOMES] = {
    [OUTCOME_DONE] = STATUS_OK,        [OUTCOME_ABSENT] = STATUS_NOT_FOUND,
    [OUTCOME_MISS] = STATUS_NOT_FOUND, [OUTCOME_WRONG] = STATUS_UNEXPECTED,
    [OUTCOME_FAILED] = STATUS_ERROR,
};

/* A measurement type keeps one series for a section, or two with a prefix to each name. */
static const struct part {
    const struct series_kind *kind;
    const char *prefix;
} parts[][2] = {
    [MEASURE_HDR] = {{&series_hdr, ""}},
    [MEASURE_BUCKETS] = {{&series_buckets, ""}},
    [MEASURE_HDR_AND_BUCKETS] = {{&series_hdr, "Hdr"}, {&series_buckets, "Bucket"}},
    [MEASURE_HDR_AND_RAW] = {{&series_hdr, "Hdr"}, {&series_raw, "Raw"}},
    [MEASURE_TIME_SERIES] = {{&series_over_time, ""}},
    [MEASURE_RAW] = {{&series_raw, ""}},
};

struct section {
    struct series *series[2]; /* made on first use */
    uint64_t returns[STATUSES];
};

#define SECTIONS ((size_t)2 * TOPICS * STATUSES)

struct sections {
    const struct series_setting *setting;
    enum latency_interval interval;
    bool verifying;
    enum status filed_under[STATUSES];
    struct section all[SECTIONS]; /* by topic and status, and then again for Intended- */
};

static bool is_listed(const char *list, const char *name) {
    AUTO_FREE char *copy = xstrdup(list);
    for (char *rest = copy; rest;)
        if (string_equal(strsep(&rest, ", "), name))
            return true;
    return false;
}

struct sections *sections_new(const struct series_setting *setting, bool verifying) {
    const struct client *client = setting->client;
    struct sections *sections = xcalloc(1, sizeof *sections);
    sections->setting = setting;
    sections->interval = client->interval;
    sections->verifying = verifying;
    for (enum status status = STATUS_NOT_FOUND; status < STATUSES; status++) {
        bool tracked =
            client->track_each_error || is_listed(client->tracked_errors, status_names[status]);
        sections->filed_under[status] = tracked ? status : STATUS_ANY;
    }
    return sections;
}

void sections_free(struct sections *sections) {
    for (size_t i = 0; i < 2 * SECTIONS; i++) {
        struct series *series = sections->all[i / 2].series[i % 2];
        if (series && series->kind->release)
            series->kind->release(series);
        free(series);
    }
    free(sections);
}

static void open_section(struct sections *sections, struct section *section, bool intended,
                         unsigned topic, enum status status) {
    const struct part *part = parts[sections->setting->client->type];
    for (size_t i = 0; i < 2 && part[i].kind; i++) {
        struct series *series = section->series[i] = xcalloc(1, part[i].kind->size);
        series->kind = part[i].kind;
        series->setting = sections->setting;
        snprintf(series->name, sizeof series->name, "%s%s%s%s%s", part[i].prefix,
                 intended ? "Intended-" : "", topic_names[topic], status == STATUS_OK ? "" : "-",
                 status == STATUS_OK ? "" : status_names[status]);
    }
}

static inline struct section *find_section(struct sections *sections, bool intended, unsigned topic,
                                           enum status status) {
    struct section *section = &sections->all[(intended * TOPICS + topic) * STATUSES + status];
    if (!section->series[0])
        open_section(sections, section, intended, topic, status);
    return section;
}

static inline void add_latency(struct section *section, int64_t ended_ns, int64_t latency_ns) {
    uint64_t latency_us = (uint64_t)latency_ns / NS_PER_US;
    section->series[0]->kind->add(section->series[0], ended_ns, latency_us);
    if (section->series[1])
        section->series[1]->kind->add(section->series[1], ended_ns, latency_us);
}

struct span {
    int64_t due_ns, began_ns, ended_ns;
};

static inline void add_span(struct sections *sections, unsigned topic, enum status status,
                            struct span span) {
    status = sections->filed_under[status];
    int64_t from_ns = sections->interval == INTERVAL_INTENDED ? span.due_ns : span.began_ns;
    add_latency(find_section(sections, false, topic, status), span.ended_ns,
                span.ended_ns - from_ns);
    if (sections->interval == INTERVAL_BOTH)
        add_latency(find_section(sections, true, topic, status), span.ended_ns,
                    span.ended_ns - span.due_ns);
}

/* Whatever section takes its latency, a call's status is counted under the plain name. */
static inline void add_call(struct sections *sections, unsigned topic, enum status status,
                            struct span span) {
    add_span(sections, topic, status, span);
    find_section(sections, false, topic, STATUS_OK)->returns[status]++;
}

static void add_verified_read(struct sections *sections, enum status status, struct span span,
                              int64_t verify_ns) {
    span.ended_ns -= verify_ns;
    add_call(sections, OPERATION_READ, status, span);
    if (!sections->verifying)
        return;
    struct section *section = find_section(sections, false, TOPIC_VERIFY, STATUS_OK);
    add_latency(section, span.ended_ns, verify_ns);
    section->returns[status == STATUS_NOT_FOUND ? STATUS_ERROR : status]++;
}

static void add_read_modify_write(struct sections *sections, const struct driver_sample *sample,
                                  enum status status, struct span span) {
    add_span(sections, OPERATION_READ_MODIFY_WRITE, status, span);
    if (sample->read_ended_ns) {
        add_call(sections, OPERATION_UPDATE, status,
                 (struct span){span.due_ns, sample->read_ended_ns, span.ended_ns});
        span.ended_ns = sample->read_ended_ns;
        status = sample->read_nothing ? STATUS_NOT_FOUND : STATUS_OK;
    }
    add_verified_read(sections, status, span, sample->verify_ns);
}

void sections_add(struct sections *sections, const struct driver_sample *samples, size_t count) {
    for (const struct driver_sample *sample = samples; sample < samples + count; sample++) {
        struct span span = {sample->due_ns, sample->began_ns, sample->ended_ns};
        enum status status = status_of[sample->outcome];
        if (sample->operation == OPERATION_READ_MODIFY_WRITE)
            add_read_modify_write(sections, sample, status, span);
        else if (sections->verifying && sample->operation == OPERATION_READ)
            add_verified_read(sections, status, span, sample->verify_ns);
        else
            add_call(sections, sample->operation, status, span);
        if (sample->scanned_records && status == STATUS_OK)
            add_latency(find_section(sections, false, TOPIC_SCANNED_RECORD, status), span.ended_ns,
                        (span.ended_ns - span.began_ns) / sample->scanned_records);
    }
}

void sections_add_cleanup(struct sections *sections, int64_t ended_ns, int64_t duration_ns) {
    add_span(sections, TOPIC_CLEANUP, STATUS_OK,
             (struct span){ended_ns - duration_ns, ended_ns - duration_ns, ended_ns});
}

bool sections_end_interval(struct sections *sections, int64_t now_ns, struct buffer *line,
                           struct error *err) {
    bool ok = true;
    struct error later;
    for (const struct section *section = sections->all; section < sections->all + SECTIONS;
         section++) {
        for (size_t i = 0; i < 2 && section->series[i]; i++) {
            struct series *series = section->series[i];
            ok = series->kind->end_interval(series, now_ns, line, ok ? err : &later) && ok;
            buffer_append_text(line, i == 0 && section->series[1] ? "\n" : " ");
        }
    }
    return ok;
}

static void export_returns(const struct section *section, struct exporter *exporter) {
    for (enum status status = 0; status < STATUSES; status++) {
        AUTO_FREE char *name = xasprintf("Return=%s", status_names[status]);
        if (section->returns[status])
            exporter_put_whole(exporter, section->series[0]->name, name,
                               (int64_t)section->returns[status]);
    }
}

bool sections_export(struct sections *sections, struct exporter *exporter, struct error *err) {
    bool ok = true;
    struct error later;
    for (size_t i = 0; i < 2 * SECTIONS; i++) {
        struct series *series = sections->all[i / 2].series[i % 2];
        if (!series)
            continue;
        ok = series->kind->export_figures(series, exporter, ok ? err : &later) && ok;
        if (i % 2 == 0)
            export_returns(&sections->all[i / 2], exporter);
        if (series->kind->export_details)
            series->kind->export_details(series, exporter);
    }
    return ok;
}
