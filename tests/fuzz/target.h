/* What the fuzzer tries. A target takes any bytes, and aborts if the product breaks a promise. */
#pragma once

#include <stdint.h>

#include "common/log.h"
#include "kvserver/store.h"

struct fuzz_target {
    const char *name; /* also of its folder in seeds/ and in found/ */
    void (*run)(struct slice input);
};

/* Each ends in a row without a name. */
extern const struct fuzz_target wire_targets[], file_targets[];

/* The one that FUZZ_TARGET names. Without that variable, lists them all and exits. */
const struct fuzz_target *target_chosen(void);

#define promise(condition) ((condition) ? (void)0 : promise_broken(#condition, __FILE__, __LINE__))
_Noreturn void promise_broken(const char *condition, const char *file, int line);
/* A reader may refuse its input, but only as bad input, and with words. */
void promise_clear_refusal(bool accepted, const struct error *err);

/* Writes the bytes to a file of the scratch folder. The path lasts until the next call. */
const char *scratch_file(const char *name, struct slice bytes);
const char *scratch_folder(void);

extern const struct warner unheard;
