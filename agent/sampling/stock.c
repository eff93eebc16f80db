#include "agent/sampling/stock.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "agent/sampling/stock_disks.h"
#include "common/file.h"
#include "common/memory.h"

#define CORE_LIMIT 8192
#define BITS_PER_MEGABIT 1e6

/* The plugin sends idle last, which ends a core's round. Guest time is inside user and nice. */
static const char *const cpu_states[] = {"user",    "nice",  "system", "interrupt",
                                         "softirq", "steal", "wait",   "idle"};
enum { STATE_INTERRUPT = 3, STATE_SOFTIRQ = 4, STATE_WAIT = 6, STATE_IDLE = 7, STATES = 8 };

struct core {
    unsigned states_seen; /* a bit each */
    double ticks[STATES];
    double busy_ticks, resting_ticks;
};

struct stock {
    const char *sysfs;
    double ticks_per_second;
    struct core *cores;
    size_t core_count;
    struct stock_disks disks;
};

struct stock *stock_create(const char *sysfs) {
    struct stock *stock = xcalloc(1, sizeof *stock);
    stock->sysfs = sysfs;
    stock->ticks_per_second = (double)sysconf(_SC_CLK_TCK);
    return stock;
}

void stock_destroy(struct stock *stock) {
    if (!stock)
        return;
    stock_disks_release(&stock->disks);
    free(stock->cores);
    free(stock);
}

/* The kernel lets iowait, and on some hosts steal, run backward a little. That is no reset. */
static void report_core(const struct stock *stock, struct core *core, const char *name,
                        struct wire_batch *out) {
    double busy = 0;
    for (size_t state = 0; state < STATE_WAIT; state++)
        busy += core->ticks[state];
    core->busy_ticks = fmax(core->busy_ticks, busy);
    core->resting_ticks =
        fmax(core->resting_ticks, core->ticks[STATE_WAIT] + core->ticks[STATE_IDLE]);
    wire_counter(out, "cpu", name, "busy", core->busy_ticks / stock->ticks_per_second, NULL);
    double interrupt_ticks = core->ticks[STATE_INTERRUPT] + core->ticks[STATE_SOFTIRQ];
    wire_counter(out, "cpu", name, "interrupts", interrupt_ticks / stock->ticks_per_second, NULL);
    wire_counter(out, "cpu", name, "total",
                 (core->busy_ticks + core->resting_ticks) / stock->ticks_per_second, NULL);
}

static void translate_cpu(struct stock *stock, const struct stock_value *value,
                          struct wire_batch *out) {
    char *end;
    size_t number = strtoul(value->plugin_instance, &end, 10), state = 0;
    while (state < STATES && !string_equal(cpu_states[state], value->type_instance))
        state++;
    if (end == value->plugin_instance || *end || number >= CORE_LIMIT || state == STATES)
        return;
    while (stock->core_count <= number)
        (void)ARRAY_PUSH(stock->cores, stock->core_count);
    struct core *core = &stock->cores[number];
    core->ticks[state] = value->values[0];
    core->states_seen |= 1U << state;
    if (state != STATE_IDLE)
        return;
    if (core->states_seen == (1U << STATES) - 1)
        report_core(stock, core, value->plugin_instance, out);
    core->states_seen = 0;
}

static void translate_memory(const struct stock_value *value, struct wire_batch *out) {
    const char *use = value->type_instance;
    if (string_equal(use, "used") || string_equal(use, "cached") || string_equal(use, "free"))
        wire_level(out, "memory", NULL, use, value->values[0], NULL);
}

static void translate_link(const struct stock *stock, const struct stock_value *value,
                           struct wire_batch *out) {
    const char *name = value->plugin_instance;
    wire_counter(out, "link", name, "rx_bytes", value->values[0], NULL);
    wire_counter(out, "link", name, "tx_bytes", value->values[1], NULL);
    /* An unknown speed is an error, or -1, which older drivers print without its sign. */
    uint64_t megabits;
    if (file_read_number(&megabits, "%s/class/net/%s/speed", stock->sysfs, name) && megabits > 0 &&
        megabits != UINT16_MAX && megabits < UINT32_MAX)
        wire_level(out, "link", name, "speed", (double)megabits * BITS_PER_MEGABIT, NULL);
}

void stock_translate(struct stock *stock, const struct stock_value *value, struct wire_batch *out) {
    if (string_equal(value->plugin, "cpu") && string_equal(value->type, "cpu"))
        translate_cpu(stock, value, out);
    else if (string_equal(value->plugin, "memory") && string_equal(value->type, "memory"))
        translate_memory(value, out);
    else if (string_equal(value->plugin, "interface") && string_equal(value->type, "if_octets"))
        translate_link(stock, value, out);
    else if (string_equal(value->plugin, "disk"))
        stock_disks_translate(&stock->disks, value, out);
}
