#include "common/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/buffer.h"
#include "common/clock.h"
#include "common/memory.h"

#define ERASE_LINE "\r\033[K"
#define PLAIN_STATUS_INTERVAL_NS (5 * NS_PER_S)

static atomic_bool status_shown;
static _Atomic int64_t next_plain_status_ns;

/* Messages quote users' files, so control characters are spelt out, lest they steer the terminal.
 */
static char *format_visibly(const char *format, va_list args) {
    AUTO_FREE char *text = xvasprintf(format, args);
    struct buffer shown = {0};
    buffer_append_text(&shown, "");
    for (const unsigned char *at = (unsigned char *)text; *at; at++) {
        if (at[0] == 0xc2 && at[1] >= 0x80 && at[1] < 0xa0)
            buffer_printf(&shown, "\\u%04x", *++at);
        else if ((*at < ' ' && *at != '\n' && *at != '\t') || *at == 0x7f)
            buffer_printf(&shown, "\\x%02x", *at);
        else
            buffer_append(&shown, at, 1);
    }
    return buffer_take(&shown);
}

static void write_line(const char *level, const char *format, va_list args) {
    AUTO_FREE char *text = format_visibly(format, args);
    log_status_clear();
    if (level)
        fprintf(stderr, "%s: %s: %s\n", program_invocation_short_name, level, text);
    else
        fprintf(stderr, "%s\n", text);
}

void log_info(const char *format, ...) {
    va_list args;
    va_start(args, format);
    write_line(NULL, format, args);
    va_end(args);
}

void log_warning(const char *format, ...) {
    va_list args;
    va_start(args, format);
    write_line("warning", format, args);
    va_end(args);
}

void log_error(const char *format, ...) {
    va_list args;
    va_start(args, format);
    write_line("error", format, args);
    va_end(args);
}

static int terminal_columns(void) {
    struct winsize size;
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : 80;
}

void log_status(const char *format, ...) {
    va_list args;
    va_start(args, format);
    AUTO_FREE char *text = format_visibly(format, args);
    va_end(args);
    if (isatty(STDERR_FILENO)) {
        fprintf(stderr, ERASE_LINE "%.*s", terminal_columns() - 1, text);
        status_shown = true;
    } else if (clock_now_ns() >= next_plain_status_ns) {
        fprintf(stderr, "%s\n", text);
        next_plain_status_ns = clock_now_ns() + PLAIN_STATUS_INTERVAL_NS;
    }
}

void log_status_clear(void) {
    if (atomic_exchange(&status_shown, false))
        fputs(ERASE_LINE, stderr);
}

void warner_warn(const struct warner *warner, const char *format, ...) {
    va_list args;
    va_start(args, format);
    AUTO_FREE char *text = xvasprintf(format, args);
    va_end(args);
    if (warner && warner->warn)
        warner->warn(warner->context, text);
    else
        log_warning("%s", text);
}
