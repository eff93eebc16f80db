/* YCSB's three forms of results: lines of text, JSON objects, and a JSON array. */
#pragma once

#include "common/units.h"
#include "controller/ycsb/client.h"

/* Sections and names need no escaping in JSON. */
struct exporter {
    enum exporter_kind kind;
    struct buffer text;
};

void exporter_put_whole(struct exporter *exporter, const char *section, const char *name,
                        int64_t value);
void exporter_put_real(struct exporter *exporter, const char *section, const char *name,
                       double value);
void exporter_finish(struct exporter *exporter);

/* As Java's Double.toString: 1000.0, 1.2E7, NaN. */
struct unit_text java_double(double value);
/* As Java's DecimalFormat("#.##"): 3143, 1038.3. */
struct unit_text java_two_places(double value);
