#include "workloads/gate.h"

#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/clock.h"

/* May return early. `deadline` is on the monotonic clock, or NULL. */
static void wait_while(struct gate *gate, enum gate_state state, const struct timespec *deadline) {
    syscall(SYS_futex, &gate->state, FUTEX_WAIT_BITSET_PRIVATE, state, deadline, NULL,
            FUTEX_BITSET_MATCH_ANY);
}

static void wake_all(struct gate *gate) {
    syscall(SYS_futex, &gate->state, FUTEX_WAKE_PRIVATE, INT_MAX, NULL, NULL, 0);
}

void gate_open(struct gate *gate) {
    unsigned waiting = GATE_WAITING;
    atomic_compare_exchange_strong(&gate->state, &waiting, GATE_OPEN);
    wake_all(gate);
}

void gate_stop(struct gate *gate) {
    atomic_store(&gate->state, GATE_STOPPED);
    wake_all(gate);
}

bool gate_await_opening(struct gate *gate) {
    while (atomic_load(&gate->state) == GATE_WAITING)
        wait_while(gate, GATE_WAITING, NULL);
    return gate_is_open(gate);
}

bool gate_sleep_until(struct gate *gate, int64_t deadline_ns) {
    struct timespec deadline = clock_timespec(deadline_ns);
    while (gate_is_open(gate) && clock_now_ns() < deadline_ns)
        wait_while(gate, GATE_OPEN, &deadline);
    return gate_is_open(gate);
}
