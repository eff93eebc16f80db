/* What the records say of a stage. */
#pragma once

#include "controller/run/stage.h"

bool stage_record_sweep(struct stage *stage, struct error *err);
/* `description` is the JSON that one of its stores gave on opening. */
bool stage_record_store(struct stage *stage, const char *description, struct error *err);
/* The first `count` media, as last prepared. */
bool stage_record_media(struct stage *stage, unsigned count, struct error *err);
/* What the platform has, its emulated limit applied; NAN if unknown. */
double stage_memory_bytes(const struct stage *stage);

/* Keeps the size of a loaded store on its medium, if the run does not know it yet. */
bool stage_record_stored_bytes(struct stage *stage, double bytes, struct error *err);
/* The fewest media whose data, as stored, does not fit in the platform's memory; 1 where that does
 * not matter or is not known. */
unsigned stage_least_media(const struct run *run, const struct step *step);
