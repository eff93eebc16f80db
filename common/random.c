#include "common/random.h"

#include <math.h>
#include <stdlib.h>

double random_normal(struct random *random) {
    double radius = sqrt(-2 * log(1 - random_unit(random)));
    return radius * cos(2 * M_PI * random_unit(random));
}

uint64_t random_derive(uint64_t seed, uint64_t label) {
    struct random parent = {seed};
    struct random child = {random_next(&parent) ^ label};
    return random_next(&child);
}

uint64_t random_fresh_seed(void) {
    uint64_t seed;
    arc4random_buf(&seed, sizeof seed);
    return seed;
}

void random_secret(char *text, size_t size) {
    for (size_t i = 0; i + 1 < size; i++)
        text[i] = "0123456789abcdef"[arc4random_uniform(16)];
    text[size - 1] = '\0';
}
