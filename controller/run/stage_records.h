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
