/* A run's folder: a new one, or one to resume. */
#pragma once

#include "controller/plan/survey.h"

/* The folder to use when the user names none: for a resumed run the campaign's latest in the
 * working folder, else a new name. The caller frees it. */
char *folder_choose(const struct campaign *campaign, bool resume, struct error *err);
/* Refuses one that holds a run, or cannot be made. Changes nothing. */
bool folder_check_new(const char *dir, struct error *err);
/* Makes the records, with the facts of the run, and keeps a copy of the campaign. */
struct records *folder_create(const char *dir, const struct survey *survey, struct error *err);

/* Refuses if the campaign has changed since. */
struct records *folder_resume(const char *dir, const struct campaign *campaign, struct error *err);
/* Refuses if a medium is now another drive. */
bool folder_check_drives(struct records *records, const struct survey *survey, struct error *err);

bool folder_is_complete(struct records *records);
uint64_t folder_seed(struct records *records);
