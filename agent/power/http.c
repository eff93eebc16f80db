/* libcurl and the thirty libraries behind it would double collectd's memory, so they are loaded
 * only when a meter first needs them. */
#include "agent/power/http.h"

#define CURL_DISABLE_TYPECHECK
#include <curl/curl.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>
#include <strings.h>

#include "common/buffer.h"
#include "common/clock.h"

#define BODY_LIMIT_BYTES (1 << 20)
#define TEXT_LIMIT_BYTES (16 << 20)
#define MAX_REDIRECTS 3

static struct {
    __typeof__(curl_global_init) *global_init;
    __typeof__(curl_easy_init) *easy_init;
    __typeof__(curl_easy_setopt) *easy_setopt;
    __typeof__(curl_easy_perform) *easy_perform;
    __typeof__(curl_easy_getinfo) *easy_getinfo;
    __typeof__(curl_easy_strerror) *easy_strerror;
    __typeof__(curl_easy_cleanup) *easy_cleanup;
    bool ready;
} curl;

#define BIND(library, name) (curl.name = (__typeof__(curl.name))dlsym(library, "curl_" #name))

static void load_curl(void) {
    void *library = dlopen("libcurl-gnutls.so.4", RTLD_NOW);
    if (!library)
        library = dlopen("libcurl.so.4", RTLD_NOW);
    curl.ready = library && BIND(library, global_init) && BIND(library, easy_init) &&
                 BIND(library, easy_setopt) && BIND(library, easy_perform) &&
                 BIND(library, easy_getinfo) && BIND(library, easy_strerror) &&
                 BIND(library, easy_cleanup) && curl.global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK;
}

struct download {
    struct buffer *body;
    size_t limit_bytes;
};

static size_t take_body(char *bytes, size_t size, size_t count, void *context) {
    const struct download *download = context;
    if (download->body->length + size * count > download->limit_bytes)
        return 0;
    buffer_append(download->body, bytes, size * count);
    return size * count;
}

static CURL *open_handle(const struct meter_config *config, enum http_login login) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_curl);
    CURL *handle = curl.ready ? curl.easy_init() : NULL;
    if (!handle)
        return NULL;
    curl.easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    curl.easy_setopt(handle, CURLOPT_PROXY, "");
    curl.easy_setopt(handle, CURLOPT_TIMEOUT_MS, (long)(config->timeout_ns / NS_PER_MS));
    curl.easy_setopt(handle, CURLOPT_WRITEFUNCTION, take_body);
    curl.easy_setopt(handle, CURLOPT_SSL_VERIFYPEER, config->insecure ? 0L : 1L);
    curl.easy_setopt(handle, CURLOPT_SSL_VERIFYHOST,
                     config->insecure || config->ignore_certificate_name ? 0L : 2L);
    if (config->ca_file)
        curl.easy_setopt(handle, CURLOPT_CAINFO, config->ca_file);
    if (login != HTTP_LOGIN_NONE && config->password) {
        curl.easy_setopt(handle, CURLOPT_USERNAME, config->user);
        curl.easy_setopt(handle, CURLOPT_PASSWORD, config->password);
        curl.easy_setopt(handle, CURLOPT_HTTPAUTH,
                         CURLAUTH_BASIC | (login == HTTP_LOGIN_AS_ASKED ? CURLAUTH_DIGEST : 0));
    }
    return handle;
}

static bool explain_certificate(const struct meter_config *config, struct error *err) {
    if (!config->ca_file)
        return error_set(err, "the meter's certificate is not trusted; name it in `ca_file`");
    if (config->ignore_certificate_name)
        return error_set(err, "the meter's certificate has expired, or `ca_file` holds neither it "
                              "nor its issuer's");
    return error_set(err,
                     "the meter's certificate does not pass with `ca_file`; if it is for another "
                     "name than `url`, as a factory's is, set `ignore_certificate_name: true`");
}

static bool request(struct meter_http *http, const struct meter_config *config, const char *url,
                    struct download *download, struct error *err) {
    http->status = 0;
    buffer_release(download->body);
    curl.easy_setopt(http->handle, CURLOPT_URL, url);
    curl.easy_setopt(http->handle, CURLOPT_WRITEDATA, download);
    CURLcode code = curl.easy_perform(http->handle);
    http->hung_up = code == CURLE_GOT_NOTHING || code == CURLE_RECV_ERROR;
    if (code == CURLE_OPERATION_TIMEDOUT)
        return error_set(err, "the meter timed out");
    if (code == CURLE_WRITE_ERROR)
        return error_set(err, "the meter's answer is too long");
    if (code == CURLE_PEER_FAILED_VERIFICATION)
        return explain_certificate(config, err);
    if (code != CURLE_OK)
        return error_set(err, "cannot reach the meter: %s", curl.easy_strerror(code));
    curl.easy_getinfo(http->handle, CURLINFO_RESPONSE_CODE, &http->status);
    return true;
}

/* SCHEME://HOST:PORT, without the scheme's own port or the login that libcurl puts in a redirect.
 */
static char *origin_of(const char *url) {
    int scheme_length = (int)strcspn(url, ":");
    if (!string_starts_with(url + scheme_length, "://"))
        return xstrdup("");
    const char *host = url + scheme_length + strlen("://");
    const char *login_end = memrchr(host, '@', strcspn(host, "/?#"));
    if (login_end)
        host = login_end + 1;
    size_t length = strcspn(host, "/?#");
    const char *port = strncasecmp(url, "https:", strlen("https:")) == 0 ? ":443" : ":80";
    if (length > strlen(port) && strncmp(host + length - strlen(port), port, strlen(port)) == 0)
        length -= strlen(port);
    return xasprintf("%.*s://%.*s", scheme_length, url, (int)length, host);
}

static bool is_same_origin(const char *url, const char *other_url) {
    AUTO_FREE char *origin = origin_of(url);
    AUTO_FREE char *other = origin_of(other_url);
    return strcasecmp(origin, other) == 0;
}

/* The password goes with each request, so redirects are followed here and not by libcurl. */
static bool fetch(struct meter_http *http, const struct meter_config *config, const char *target,
                  enum http_login login, struct download *download, struct error *err) {
    if (!http->handle && !(http->handle = open_handle(config, login)))
        return error_set(err, "cannot load libcurl: apt-get install libcurl3-gnutls");
    AUTO_FREE char *referer = http->send_referer ? xasprintf("%s/", config->url) : NULL;
    curl.easy_setopt(http->handle, CURLOPT_REFERER, referer);
    AUTO_FREE char *url = xasprintf("%s%s", config->url, target);
    for (int redirects = 0;; redirects++) {
        if (!request(http, config, url, download, err))
            return false;
        const char *next = NULL;
        curl.easy_getinfo(http->handle, CURLINFO_REDIRECT_URL, &next);
        if (!next)
            break;
        if (!is_same_origin(config->url, next))
            return error_set(err, "the meter redirects to another scheme, host or port; if that is "
                                  "the meter too, put it in `url`");
        if (redirects == MAX_REDIRECTS)
            return error_set(err, "the meter redirects more than %d times", MAX_REDIRECTS);
        free(url);
        url = xstrdup(next);
    }
    if (meter_http_login_refused(http))
        return error_set(err, "the meter refuses the login; check `user` and `password`");
    return http->status == 200 || error_set(err, "the meter answers HTTP %ld", http->status);
}

json_t *meter_http_get(struct meter_http *http, const struct meter_config *config,
                       const char *target, enum http_login login, struct error *err) {
    CLEANUP(buffer_release) struct buffer body = {0};
    if (!fetch(http, config, target, login, &(struct download){&body, BODY_LIMIT_BYTES}, err))
        return NULL;
    json_t *answer = json_loadb(buffer_text(&body), body.length, JSON_DECODE_INT_AS_REAL, NULL);
    if (!answer)
        (void)error_set(err, "the meter's answer is not JSON");
    return answer;
}

bool meter_http_get_text(struct meter_http *http, const struct meter_config *config,
                         const char *target, enum http_login login, struct buffer *body,
                         struct error *err) {
    return fetch(http, config, target, login, &(struct download){body, TEXT_LIMIT_BYTES}, err);
}

bool meter_http_login_refused(const void *http) {
    const struct meter_http *own = http;
    return own->status == 401 || own->status == 403;
}

void meter_http_release(void *http) {
    struct meter_http *own = http;
    if (own->handle)
        curl.easy_cleanup(own->handle);
    own->handle = NULL;
}

bool meter_http_complete(struct meter_config *config, struct arena *arena, struct error *err) {
    const char *url = config->url;
    const char *host = strstr(url, "://");
    if ((strncasecmp(url, "http://", strlen("http://")) != 0 &&
         strncasecmp(url, "https://", strlen("https://")) != 0) ||
        !host || strchr("/:", host[strlen("://")]) || strpbrk(url, " \t\r\n\\"))
        return error_input(err, "write `url` as http://HOST or https://HOST, with :PORT if needed");
    if (strpbrk(url, "@?#"))
        return error_input(err, "`url` is only the meter's address, with no query and no login; "
                                "give those as `user` and `password`");
    int length = (int)strlen(url);
    while (url[length - 1] == '/')
        length--;
    config->url = arena_printf(arena, "%.*s", length, url);
    if (config->ignore_certificate_name && !config->ca_file)
        return error_input(err,
                           "`ignore_certificate_name` needs the meter's certificate in `ca_file`");
    if (config->user && !config->password)
        return error_input(err, "`user` needs `password` or `password_file`");
    if (config->password && !config->user)
        config->user = "admin";
    return true;
}
