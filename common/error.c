#include "common/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "common/log.h"
#include "common/memory.h"

static void compose(struct error *err, const char *suffix, const char *format, va_list args) {
    AUTO_FREE char *head = xvasprintf(format, args);
    AUTO_FREE char *whole = suffix ? xasprintf("%s: %s", head, suffix) : xstrdup(head);
    string_copy(err->message, sizeof err->message, whole);
}

void error_fill(struct error *err, enum exit_status status, int errnum, const char *format, ...) {
    int saved = errno;
    va_list args;
    va_start(args, format);
    compose(err, errnum ? strerror(errnum) : NULL, format, args);
    va_end(args);
    err->status = status;
    errno = saved;
}

void error_prepend(struct error *err, const char *format, ...) {
    va_list args;
    va_start(args, format);
    compose(err, err->message, format, args);
    va_end(args);
}

int error_last_errno(void) {
    return errno;
}

int error_report(const struct error *err) {
    log_error("%s", err->message);
    return (int)err->status;
}
