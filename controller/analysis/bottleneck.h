/* From the evidence to a verdict. */
#pragma once

#include "controller/analysis/model.h"

/* Fills the outcome's `bottleneck`, its text and `limiting`. */
void bottleneck_judge(struct analysis *analysis, struct outcome *outcome);
