/* The files that a command has read, so that it never writes over one of them. A file is known by
 * its device and inode, so a link to it, or another spelling of its path, is the same file. */
#pragma once

#include "common/error.h"

/* Until this is called nothing is remembered, which suits a program that runs for months. */
void inputs_track(void);

/* file_read calls this itself. Call it for an input that is opened in another way, or later. A path
 * that names no regular file is ignored. */
void inputs_add(const char *path);

/* Refuses a path that names one of the inputs. */
bool inputs_check_output(const char *path, struct error *err);
