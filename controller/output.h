/* What a command may replace in the folder that -o names: only a file that mbwu wrote, and that is
 * not one of the command's inputs (common/inputs.h).
 *
 * A file is recognised by its contents. The folder therefore needs no list of its files, and those
 * of earlier versions are recognised too. */
#pragma once

#include "common/buffer.h"

/* Refuses if DIR/NAME exists and may not be replaced. Changes nothing. */
bool output_check(const char *dir, const char *name, struct error *err);
/* The same for results.json, results.csv and report.html. Call it before any work is done. */
bool output_check_report(const char *dir, struct error *err);

/* Checks, makes the folder if it is missing, and writes the whole file or nothing. */
bool output_write(const char *dir, const char *name, const struct buffer *text, struct error *err);
