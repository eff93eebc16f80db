/* The one error convention: a function that can fail takes `struct error *err` last and returns
 * false or NULL after filling it. Callers add context; only a program's top level prints. */
#pragma once

#include <stdbool.h>

#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

enum exit_status {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,
    EXIT_BAD_INPUT = 2,
    EXIT_INVALID_RESULT = 3,
};

struct error {
    enum exit_status status; /* EXIT_FAILED or EXIT_BAD_INPUT */
    char message[1024];
};

PRINTF_LIKE(4, 5)
void error_fill(struct error *err, enum exit_status status, int errnum, const char *format, ...);
PRINTF_LIKE(2, 3) void error_prepend(struct error *err, const char *format, ...);
int error_last_errno(void);

static inline bool error_false(void) {
    return false;
}

/* Each of these is false, for `return error_set(err, ...)`. The arguments may point into err. */
#define error_set(err, ...) (error_fill(err, EXIT_FAILED, 0, __VA_ARGS__), error_false())
/* The user's input is at fault. Say what to change. */
#define error_input(err, ...) (error_fill(err, EXIT_BAD_INPUT, 0, __VA_ARGS__), error_false())
/* Appends errno's text. */
#define error_system(err, ...) \
    (error_fill(err, EXIT_FAILED, error_last_errno(), __VA_ARGS__), error_false())
/* Puts "context: " before the message. */
#define error_context(err, ...) (error_prepend(err, __VA_ARGS__), error_false())

/* Prints the error on standard error and returns its exit status. */
int error_report(const struct error *err);
