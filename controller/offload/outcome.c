#include "controller/offload/outcome.h"

#include "common/clock.h"
#include "common/memory.h"
#include "controller/analysis/put.h"

/* A stage that was idle for most of the time limited nothing: round trips or start-up did. */
#define LEAST_LIMITING_SHARE 0.5

void outcome_put(json_t *object, const Offload__Outcome *outcome) {
    const struct {
        const char *name;
        int64_t busy_ns;
    } stages[] = {{"medium", outcome->medium_ns},
                  {"drive", outcome->drive_ns},
                  {"link", outcome->link_ns},
                  {"host", outcome->host_ns}};
    json_t *busy = json_object(), *pages = json_object();
    size_t slowest = 0;
    for (size_t i = 0; i < COUNT_OF(stages); i++) {
        put_number(busy, stages[i].name, clock_seconds(stages[i].busy_ns));
        slowest = stages[i].busy_ns > stages[slowest].busy_ns ? i : slowest;
    }
    put_whole(pages, "drive", (double)outcome->drive_pages);
    put_whole(pages, "filtered", (double)outcome->filtered_pages);
    put_whole(pages, "host", (double)outcome->host_pages);
    bool limiting =
        (double)stages[slowest].busy_ns >= LEAST_LIMITING_SHARE * (double)outcome->elapsed_ns;
    put_number(object, "seconds", clock_seconds(outcome->elapsed_ns));
    put_whole(object, "input_bytes", (double)outcome->input_bytes);
    put_whole(object, "output_bytes", (double)outcome->output_bytes);
    put_whole(object, "link_bytes", (double)outcome->link_bytes);
    put_whole(object, "passes", outcome->passes);
    put(object, "pages", pages);
    put(object, "busy_s", busy);
    put_text(object, "limit", limiting ? stages[slowest].name : "unknown");
    put(object, "direct", json_boolean(outcome->direct));
}
