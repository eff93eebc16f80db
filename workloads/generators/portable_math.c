#include "workloads/generators/portable_math.h"

#include <math.h>

#include "common/memory.h"

/* ln m = 2 atanh z, with z = (m - 1) / (m + 1). For m within a factor of √2 of 1, z² < 0.03. */
double portable_log(double x) {
    static const double series[] = {1.0 / 19, 1.0 / 17, 1.0 / 15, 1.0 / 13, 1.0 / 11,
                                    1.0 / 9,  1.0 / 7,  1.0 / 5,  1.0 / 3,  1};
    int twos;
    double mantissa = frexp(x, &twos);
    if (mantissa < M_SQRT1_2) {
        mantissa *= 2;
        twos--;
    }
    double z = (mantissa - 1) / (mantissa + 1), sum = 0;
    for (size_t i = 0; i < COUNT_OF(series); i++)
        sum = sum * (z * z) + series[i];
    return twos * M_LN2 + 2 * z * sum;
}

/* Taylor's series, once the powers of two are taken out and |rest| < 0.35. */
static double portable_exp(double x) {
    double twos = floor(x / M_LN2 + 0.5), rest = x - twos * M_LN2, sum = 1;
    for (int term = 13; term > 0; term--)
        sum = 1 + sum * (rest / term);
    return ldexp(sum, (int)twos);
}

double portable_pow(double x, double exponent) {
    return portable_exp(exponent * portable_log(x));
}
