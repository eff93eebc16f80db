/* libcurl and the thirty libraries behind it would double collectd's memory, so they are loaded
 * only when a meter first needs them. */
#include "agent/power/http.h"

#define CURL_DISABLE_TYPECHECK
#include <curl/curl.h>
#include <dlfcn.h>
#include <pthread.h>
#include <strings.h>

#include "common/buffer.h"
#include "common/clock.h"

#define BODY_LIMIT_BYTES (1 << 20)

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

static size_t take_body(char *bytes, size_t size, size_t count, void *context) {
    struct buffer *body = context;
    if (body->length + size * count > BODY_LIMIT_BYTES)
        return 0;
    buffer_append(body, bytes, size * count);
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
    curl.easy_setopt(handle, CURLOPT_SSL_VERIFYHOST, config->insecure ? 0L : 2L);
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

static bool fetch(struct meter_http *http, const char *url, struct buffer *body,
                  struct error *err) {
    curl.easy_setopt(http->handle, CURLOPT_URL, url);
    curl.easy_setopt(http->handle, CURLOPT_WRITEDATA, body);
    CURLcode code = curl.easy_perform(http->handle);
    if (code == CURLE_OPERATION_TIMEDOUT)
        return error_set(err, "the meter timed out");
    if (code == CURLE_WRITE_ERROR)
        return error_set(err, "the meter's answer is too long");
    if (code == CURLE_PEER_FAILED_VERIFICATION)
        return error_set(err, "the meter's certificate is not trusted; name it in `ca_file`");
    if (code != CURLE_OK)
        return error_set(err, "cannot reach the meter: %s", curl.easy_strerror(code));
    curl.easy_getinfo(http->handle, CURLINFO_RESPONSE_CODE, &http->status);
    if (http->status == 401 || http->status == 403)
        return error_set(err, "the meter refuses the login; check `user` and `password`");
    return http->status == 200 || error_set(err, "the meter answers HTTP %ld", http->status);
}

json_t *meter_http_get(struct meter_http *http, const struct meter_config *config, const char *base,
                       const char *target, enum http_login login, struct error *err) {
    http->status = 0;
    if (!http->handle && !(http->handle = open_handle(config, login)))
        return (void)error_set(err, "cannot load libcurl: apt-get install libcurl3-gnutls"), NULL;
    AUTO_FREE char *url = xasprintf("%s%s", base, target);
    CLEANUP(buffer_release) struct buffer body = {0};
    if (!fetch(http, url, &body, err))
        return NULL;
    json_t *answer = json_loadb(buffer_text(&body), body.length, JSON_DECODE_INT_AS_REAL, NULL);
    if (!answer)
        (void)error_set(err, "the meter's answer is not JSON");
    return answer;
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
    if (config->user && !config->password)
        return error_input(err, "`user` needs `password` or `password_file`");
    if (config->password && !config->user)
        config->user = "admin";
    return true;
}
