/* YCSB's basic binding, which stores nothing: it prints, delays and counts requests. */
#pragma once

#include "controller/ycsb/client.h"

struct basic;

/* NULL if the properties give it nothing to do. Prints them, if it is verbose. */
struct basic *basic_new(const struct client *client, const char *table);
void basic_free(struct basic *basic);

/* The driver's `listen` hook. */
void basic_listen(void *context, unsigned thread, const struct driver_request *request);
/* Prints the counts of distinct requests, if they were asked for. `basic` may be NULL. */
void basic_print_counts(struct basic *basic);
