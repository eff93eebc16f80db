#include "workloads/generators/keys.h"

#include <math.h>
#include <string.h>

static const char prefix[4] = {'u', 's', 'e', 'r'};

char *decimal_write(uint64_t number, char *end) {
    static const char pairs[] = "00010203040506070809101112131415161718192021222324"
                                "25262728293031323334353637383940414243444546474849"
                                "50515253545556575859606162636465666768697071727374"
                                "75767778798081828384858687888990919293949596979899";
    for (; number >= 100; number /= 100) {
        end -= 2;
        memcpy(end, &pairs[number % 100 * 2], 2);
    }
    *--end = pairs[number * 2 + 1];
    if (number >= 10)
        *--end = pairs[number * 2];
    return end;
}

size_t key_most_bytes(const struct key_format *format) {
    return sizeof prefix + DECIMAL_MOST_DIGITS + format->least_digits;
}

char *key_write(const struct key_format *format, uint64_t index, char *end) {
    char *start = decimal_write(format->hashed ? key_hash(index) : index, end);
    size_t digits = (size_t)(end - start);
    if (digits < format->least_digits)
        start = memset(end - format->least_digits, '0', format->least_digits - digits);
    return memcpy(start - sizeof prefix, prefix, sizeof prefix);
}

double key_mean_bytes(const struct key_format *format, uint64_t first, uint64_t count) {
    uint64_t end = format->hashed ? UINT64_C(1) << 63 : first + count;
    first = format->hashed ? 0 : first;
    double digits = fmax((double)format->least_digits, 1);
    uint64_t power = 1;
    /* Each power of ten that a number reaches gives it one more digit. */
    for (size_t zeros = 1; zeros < DECIMAL_MOST_DIGITS; zeros++) {
        power *= 10;
        if (zeros >= format->least_digits && power < end)
            digits += (double)(end - (power > first ? power : first)) / (double)(end - first);
    }
    return sizeof prefix + digits;
}
