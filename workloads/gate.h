/* Starts threads together, and lets them sleep in a way that a stop cuts short, with no lock. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum gate_state { GATE_WAITING, GATE_OPEN, GATE_STOPPED };

/* A zeroed gate is waiting. Its state only ever rises. */
struct gate {
    atomic_uint state;
};

void gate_open(struct gate *gate);
void gate_stop(struct gate *gate);

static inline bool gate_is_open(const struct gate *gate) {
    return atomic_load_explicit(&gate->state, memory_order_acquire) == GATE_OPEN;
}

/* Both are false once the gate is stopped. */
bool gate_await_opening(struct gate *gate);
bool gate_sleep_until(struct gate *gate, int64_t deadline_ns);
