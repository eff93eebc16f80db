/* What the plugin tells the agent, one line a sample, with tabs between the fields:
 *
 *     C|L  SERIES  AT_NS  INTERVAL_NS  VALUE  NOTE
 *
 * C is a counter and L a level. INTERVAL_NS is how soon the series' next sample is due. */
#pragma once

#include "agent/sampling/sampler.h"
#include "common/buffer.h"

/* Of these lines and of the settings; the plugin refuses an agent that has another. */
#define WIRE_FORMAT 1
/* Lines of their own. */
#define WIRE_ALIVE "alive"
#define WIRE_CLOCK_STEPPED_BACK "stepped back"

/* Samples being written. The times apply to those added next. */
struct wire_batch {
    struct buffer lines;
    int64_t at_ns;
    int64_t interval_ns;
};

/* Adds a sample of the series GROUP/NAME/FIGURE; `name` may be NULL. */
void wire_counter(struct wire_batch *batch, const char *group, const char *name, const char *figure,
                  double value, const char *note);
void wire_level(struct wire_batch *batch, const char *group, const char *name, const char *figure,
                double value, const char *note);
void wire_batch_release(struct wire_batch *batch);

/* Cuts up `line`, which has no line end; the sample points into it. */
bool wire_parse(char *line, struct sample *sample, int64_t *interval_ns);

/* Whether a name from outside may stand in a series, a path and a collectd identifier. */
bool wire_name_is_plain(const char *name);
#define WIRE_NAME_RULE "up to 63 letters, digits, '_', '-' and '.', not starting with '.'"
