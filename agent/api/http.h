/* The API over HTTP or HTTPS, on the calling thread. */
#pragma once

#include "agent/api/service.h"

struct http;

struct http *http_start(const struct agent_config *config, struct service *service,
                        struct error *err);
/* As "http://127.0.0.1:7420". */
const char *http_url(const struct http *http);
/* Answers what has arrived, waiting up to that long for something to. */
void http_serve(struct http *http, int timeout_ms);
void http_stop(struct http *http);
