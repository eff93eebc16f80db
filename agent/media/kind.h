/* The kinds of media. */
#pragma once

#include "agent/media/medium.h"
#include "precondition/device.h"

struct medium_kind {
    const char *name;
    bool (*inspect)(struct medium *medium, const Api__MediumRequest *request, struct error *err);
    bool (*claim)(struct medium *medium, const Api__MediumRequest *request, struct error *err);
};

extern const struct medium_kind directory_medium, device_medium, emulated_medium, remote_medium;

/* Copies the device's name, model and serial to the medium's description. */
void medium_describe(struct medium *medium, const struct device_identity *identity);
/* Makes STATE_DIR/OWNER, to be removed with the medium, and returns its path. */
const char *medium_make_home(struct medium *medium, struct error *err);
/* Makes the device the medium's own, to be mounted inside `home`. */
bool medium_adopt_device(struct medium *medium, const char *path, const char *home,
                         struct error *err);
