#include "common/steady.h"

#include <math.h>
#include <stdbool.h>

#define RANGE_LIMIT 0.20
#define DRIFT_LIMIT 0.10
#define ROUNDING (1 + 1e-12) /* a window exactly on a limit passes */

struct steady steady_judge(const double *rounds, size_t count) {
    struct steady result = {.count = count < STEADY_WINDOW ? count : STEADY_WINDOW};
    result.first = count - result.count;
    double sum = 0, lowest = NAN, highest = NAN, moment = 0, spread = 0;
    for (size_t i = 0; i < result.count; i++) {
        double value = rounds[result.first + i];
        double offset = (double)i - ((double)result.count - 1) / 2;
        sum += value;
        lowest = fmin(lowest, value);
        highest = fmax(highest, value);
        moment += offset * value;
        spread += offset * offset;
    }
    result.mean = result.count ? sum / (double)result.count : NAN;
    result.range = highest - lowest;
    result.slope = spread > 0 ? moment / spread : NAN;
    if (count < STEADY_WINDOW)
        return result;
    double drift = (STEADY_WINDOW - 1) * fabs(result.slope);
    bool holds = result.mean > 0 && result.range <= RANGE_LIMIT * result.mean * ROUNDING &&
                 drift <= DRIFT_LIMIT * result.mean * ROUNDING;
    result.state = holds ? STEADY_REACHED : STEADY_NOT_REACHED;
    return result;
}

const char *steady_name(enum steady_state state) {
    static const char *const names[] = {"too few rounds", "not reached", "reached"};
    return names[state];
}
