/* Text that came from a user or a rig, made fit to show. */
#pragma once

#include <stddef.h>

#include "common/buffer.h"

/* Appends `text` as one line of valid UTF-8 that cannot steer a terminal or reorder its neighbours:
 * tabs and line ends become spaces; other control characters and broken bytes become U+FFFD. */
void plain_append(struct buffer *out, const char *text);
/* The same, for the caller to free. */
char *plain_copy(const char *text);

/* The terminal columns taken by the first `length` bytes of plain text. */
size_t plain_width(const char *text, size_t length);
/* The bytes of plain text that go on a line of `width` columns, ending at a space where there is
 * one. At least one character, unless the text is empty. */
size_t plain_line_length(const char *text, size_t width);

#define TERMINAL_COLUMNS 100

/* Appends `lead` and the text, wrapped to TERMINAL_COLUMNS with later lines indented to match. */
PRINTF_LIKE(3, 4)
void plain_paragraph(struct buffer *out, const char *lead, const char *format, ...);
