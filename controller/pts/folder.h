/* The folder that a test's results.json and report.html go to. */
#pragma once

#include <jansson.h>

#include "common/error.h"

/* Refuses a campaign's folder. Changes nothing. */
bool pts_folder_check(const char *dir, struct error *err);
/* Makes the folder. Earlier results in it are kept, as results.1.json and report.1.html. */
bool pts_folder_make(const char *dir, struct error *err);
bool pts_folder_save(const char *dir, const json_t *results, struct error *err);
/* For the caller to free. */
char *pts_dump(const json_t *results);
