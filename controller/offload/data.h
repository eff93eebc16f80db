/* The verbs of mbwuctl offload that run no function. */
#pragma once

#include "controller/offload/arguments.h"

void offload_list(void);
bool offload_generate(struct offload_arguments *arguments, struct error *err);
bool offload_store(struct offload_arguments *arguments, struct error *err);
