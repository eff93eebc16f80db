#include "common/interrupt.h"

#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>

static atomic_bool requested;

static void note_request(int number) {
    (void)number;
    requested = true;
}

void interrupt_catch(void) {
    struct sigaction action = {.sa_handler = note_request}, hangup;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, NULL, &hangup);
    if (hangup.sa_handler != SIG_IGN) /* under nohup, a campaign outlives its terminal */
        sigaction(SIGHUP, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
}

bool interrupt_requested(void) {
    return requested;
}

bool interrupt_check(struct error *err) {
    return !requested || error_set(err, "interrupted");
}
