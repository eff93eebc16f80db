/* HTTP, for the meters on the network. It only ever sends GET, and only to the host in
 * the meter's `url`: it follows no redirect that leaves that origin, and uses no proxy. */
#pragma once

#include <jansson.h>

#include "agent/power/meter.h"
#include "common/buffer.h"

enum http_login { HTTP_LOGIN_NONE, HTTP_LOGIN_BASIC, HTTP_LOGIN_AS_ASKED };

/* Zeroed, it is ready. It keeps its connection between requests. */
struct meter_http {
    void *handle;
    long status;  /* of the last answer; 0 if none came */
    bool hung_up; /* the meter took the last request, and closed the connection without an answer */
    bool send_referer; /* set it before the first request */
};

/* `target` starts with '/' and follows `url`. Errors quote neither. */
json_t *meter_http_get(struct meter_http *http, const struct meter_config *config,
                       const char *target, enum http_login login, struct error *err);
/* The same for an answer that is not JSON. */
bool meter_http_get_text(struct meter_http *http, const struct meter_config *config,
                         const char *target, enum http_login login, struct buffer *body,
                         struct error *err);
/* These two take a struct that begins with a `struct meter_http`. */
bool meter_http_login_refused(const void *http);
void meter_http_release(void *http);

/* Checks `url`, and takes the slash off its end. */
bool meter_http_complete(struct meter_config *config, struct arena *arena, struct error *err);

#define METER_HTTP_OPTIONS                                                                 \
    METER_OPTION(url, OPTION_TEXT, .required = true, .help = "the meter, as http://HOST"), \
        METER_LOGIN_OPTIONS,                                                               \
        METER_OPTION(ca_file, OPTION_PATH, .help = "the certificate to trust, as PEM"),    \
        METER_OPTION(ignore_certificate_name, OPTION_BOOL,                                 \
                     .help = "true if the certificate in `ca_file` is for another name"),  \
        METER_OPTION(insecure, OPTION_BOOL, .help = "true to accept any certificate")
