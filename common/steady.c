#include "common/steady.h"

#include <math.h>

#define RANGE_LIMIT 0.20
#define DRIFT_LIMIT 0.10
#define DEVIATION_LIMIT 0.20
/* Five batches of pure noise give a slope of this many standard errors in 2 % of windows. */
#define SIGNIFICANT_SLOPE 4.54
#define ROUNDING (1 + 1e-12) /* a window exactly on a limit passes */

static struct steady fit_line(const double *values, size_t first, size_t count) {
    double n = (double)count, sum = 0, lowest = NAN, highest = NAN, moment = 0, spread = 0;
    for (size_t i = 0; i < count; i++) {
        double value = values[first + i], offset = (double)i - (n - 1) / 2;
        sum += value;
        lowest = fmin(lowest, value);
        highest = fmax(highest, value);
        moment += offset * value;
        spread += offset * offset;
    }
    struct steady window = {.first = first,
                            .count = count,
                            .mean = count ? sum / n : NAN,
                            .range = highest - lowest,
                            .slope = spread > 0 ? moment / spread : NAN};
    double squares = 0;
    for (size_t i = 0; i < count; i++)
        squares += pow(values[first + i] - window.mean, 2);
    double residual = fmax(squares - window.slope * moment, 0);
    window.deviation = count > 1 ? sqrt(squares / (n - 1)) : NAN;
    window.slope_error = count > 2 ? sqrt(residual / (n - 2) / spread) : NAN;
    return window;
}

struct steady steady_judge(const double *rounds, size_t count) {
    size_t length = count < STEADY_WINDOW ? count : STEADY_WINDOW;
    struct steady result = fit_line(rounds, count - length, length);
    if (count < STEADY_WINDOW)
        return result;
    double drift = (STEADY_WINDOW - 1) * fabs(result.slope);
    bool holds = result.mean > 0 && result.range <= RANGE_LIMIT * result.mean * ROUNDING &&
                 drift <= DRIFT_LIMIT * result.mean * ROUNDING;
    result.state = holds ? STEADY_REACHED : STEADY_NOT_REACHED;
    return result;
}

bool steady_drifts(const double *values, size_t count, double least) {
    struct steady fit = fit_line(values, 0, count);
    double slope = fabs(fit.slope);
    return count >= STEADY_WINDOW && (double)(count - 1) * slope > least * ROUNDING &&
           slope > SIGNIFICANT_SLOPE * fit.slope_error;
}

struct steady steady_judge_batches(const double *batches, size_t count) {
    struct steady fit = fit_line(batches, 0, count);
    double mean = fit.mean;
    bool holds = mean > 0 && fit.deviation <= DEVIATION_LIMIT * mean * ROUNDING &&
                 !steady_drifts(batches, count, DRIFT_LIMIT * mean);
    if (count >= STEADY_WINDOW)
        fit.state = holds ? STEADY_REACHED : STEADY_NOT_REACHED;
    return fit;
}

const char *steady_name(enum steady_state state) {
    static const char *const names[] = {"too few rounds", "not reached", "reached"};
    return names[state];
}
