/* cmocka, and the assertions that the unit tests share. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <string.h>

#include "common/error.h"

/* Fails with the error's message unless `call` succeeded. */
#define assert_ok(call, err) assert_string_equal((call) ? "" : (err).message, "")

#define assert_contains(text, part) assert_string_equal(strstr(text, part) ? (part) : (text), part)

#define assert_near(value, expected, tolerance) \
    check_near(value, expected, tolerance, __FILE__, __LINE__)

void check_near(double value, double expected, double tolerance, const char *file, int line);

/* A cmocka set-up and teardown: *state is the path of a new, empty folder. */
int scratch_setup(void **state);
int scratch_teardown(void **state);
