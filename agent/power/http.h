/* JSON over HTTP, for the meters on the network. It only ever sends GET, and only to the host in
 * the meter's `url`: it follows no redirect and uses no proxy. */
#pragma once

#include <jansson.h>

#include "agent/power/meter.h"

enum http_login { HTTP_LOGIN_NONE, HTTP_LOGIN_BASIC, HTTP_LOGIN_AS_ASKED };

/* Zeroed, it is ready. It keeps its connection between requests. */
struct meter_http {
    void *handle;
    long status; /* of the last answer; 0 if none came */
};

/* `target` starts with '/' and follows `base`. Errors quote neither. */
json_t *meter_http_get(struct meter_http *http, const struct meter_config *config, const char *base,
                       const char *target, enum http_login login, struct error *err);
/* Takes a struct that begins with a `struct meter_http`. */
void meter_http_release(void *http);

/* Checks `url`, and takes the slash off its end. */
bool meter_http_complete(struct meter_config *config, struct arena *arena, struct error *err);

#define METER_HTTP_OPTIONS                                                                 \
    METER_OPTION(url, OPTION_TEXT, .required = true, .help = "the meter, as http://HOST"), \
        METER_LOGIN_OPTIONS,                                                               \
        METER_OPTION(ca_file, OPTION_PATH, .help = "the certificate to trust, as PEM"),    \
        METER_OPTION(insecure, OPTION_BOOL, .help = "true to accept any certificate")
