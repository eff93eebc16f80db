/* Says before a run that its platforms have different RocksDBs. The analysis flags it afterwards.
 */
#pragma once

#include "controller/plan/survey.h"

/* Call it once every agent has been reached. */
void libraries_warn(const struct survey *survey);
