/* The command line of mbwuctl pts. */
#pragma once

#include "controller/pts/run.h"

struct pts_arguments {
    struct pts_settings settings;
    const char *device, *serial, *output; /* NULL unless given */
    bool erase, erase_foreign, yes, json, help;
};

extern const char pts_usage[];

bool pts_read_arguments(int argc, char **argv, struct pts_arguments *arguments, struct error *err);
