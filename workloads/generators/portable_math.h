/* A logarithm and a power whose every bit is the same on any architecture, since they use only the
 * operations that IEEE 754 rounds exactly. The C library's differ in the last bit from one
 * processor to the next, which is enough to change a key. Both take a positive `x`, and are good
 * to about 14 digits. */
#pragma once

double portable_log(double x);
double portable_pow(double x, double exponent);
