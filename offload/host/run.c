/* A whole division, with a thread for each lane, and where its time went. */
#include <sys/param.h>

#include "common/message.h"
#include "offload/host/inside.h"

/* A failure is kept in the division. */
static void *run_lane(void *context) {
    struct lane *lane = context;
    size_t index = (size_t)(lane - lane->division->lanes);
    struct error err;
    while (division_read(lane->division, index, &err) > 0 &&
           division_compute(lane->division, index, &err))
        ;
    return NULL;
}

static bool read_pass(struct division *division, struct error *err) {
    pthread_t threads[LINK_MOST_THREADS];
    size_t started = 1;
    while (started < division->chain_count &&
           pthread_create(&threads[started], NULL, run_lane, &division->lanes[started]) == 0)
        started++;
    run_lane(division->lanes);
    for (size_t i = 1; i < started; i++)
        pthread_join(threads[i], NULL);
    if (division->failed)
        *err = division->failure;
    return !division->failed &&
           (started >= division->chain_count || error_set(err, "cannot start the host's threads"));
}

bool division_run(struct division *division, Offload__Outcome *outcome, struct error *err) {
    struct tether *tether = &division->tether;
    const struct source *input = division->config.input;
    const char *result = NULL;
    while (!result) {
        if (!(input ? division_write : read_pass)(division, err))
            return false;
        if (division->config.placement.kind >= PLACE_MEDIUM_ALONE)
            result = "{}";
        else if (!division_gather(division, &result, err))
            return false;
    }
    *outcome = division->outcome;
    outcome->elapsed_ns = clock_now_ns() - division->start_ns;
    outcome->link_bytes = tether->link.bytes;
    Offload__Times times;
    if (!tether_read_times(tether, &times, err))
        return false;
    outcome->result = message_text(result);
    outcome->input_bytes = input ? input->size : times.medium_bytes;
    outcome->output_bytes = input ? times.medium_bytes : 0;
    outcome->medium_ns = times.medium_ns;
    outcome->drive_ns = times.compute_ns;
    outcome->link_ns = MAX(times.link_ns, tether->busy_ns);
    outcome->direct = times.direct;
    size_t lanes = MAX(division->chain_count, 1);
    for (size_t i = 0; i < lanes; i++)
        outcome->host_ns += division->lanes[i].compute_ns / (int64_t)lanes;
    return true;
}
