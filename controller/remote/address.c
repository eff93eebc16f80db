#include "controller/remote/address.h"

#include <curl/curl.h>

#include "common/net.h"

#define DEFAULT_PORT "7420"

/* NULL if the URL has no such part. */
static const char *part_of(CURLU *url, CURLUPart part, struct arena *arena) {
    char *text = NULL;
    if (curl_url_get(url, part, &text, 0) != CURLUE_OK)
        return NULL;
    const char *copy = arena_printf(arena, "%s", text);
    curl_free(text);
    return copy;
}

static bool read_url(CURLU *url, const char *text, struct agent_address *address,
                     struct arena *arena, struct error *err) {
    /* The text is not quoted here, as it may hold a password. */
    if (strchr(text, '@'))
        return error_input(err, "a URL may hold no user or password; use token_file");
    const char *scheme = curl_url_set(url, CURLUPART_URL, text, 0) == CURLUE_OK
                             ? part_of(url, CURLUPART_SCHEME, arena)
                             : NULL;
    bool plain = string_equal(scheme, "http");
    if ((!plain && !string_equal(scheme, "https")) || part_of(url, CURLUPART_QUERY, arena) ||
        !string_equal(part_of(url, CURLUPART_PATH, arena), "/"))
        return error_input(err,
                           "'%.*s' is no agent; write local, or a URL such as https://rig:7420",
                           (int)strcspn(text, "?"), text);
    const char *port = part_of(url, CURLUPART_PORT, arena);
    address->name = arena_printf(arena, "%s:%s", part_of(url, CURLUPART_HOST, arena),
                                 port ? port : DEFAULT_PORT);
    address->url = arena_printf(arena, "%s://%s", scheme, address->name);
    struct net_address resolved;
    struct error reported_on_connecting;
    if (plain && net_resolve(address->name, &resolved, &reported_on_connecting) &&
        !net_is_loopback(&resolved))
        return error_input(err, "an agent on another machine speaks only TLS; write https://%s",
                           address->name);
    return true;
}

bool address_parse(const char *text, struct agent_address *address, struct arena *arena,
                   struct error *err) {
    if (strcasecmp(text, "local") == 0) {
        address->name = "local";
        address->url = NULL;
        return true;
    }
    CURLU *url = curl_url();
    bool ok = read_url(url, text, address, arena, err);
    curl_url_cleanup(url);
    return ok;
}
