#include "controller/remote/line.h"

#include <curl/curl.h>
#include <inttypes.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/interrupt.h"
#include "common/random.h"

#define REPLY_LIMIT_BYTES (64 << 20)
#define FIRST_CONTACT_NS (10 * NS_PER_S)
/* TCP backs off during an outage, so a fresh connection notices its end sooner. */
#define CONNECT_TIMEOUT_MS 2000L
#define SILENCE_TIMEOUT_S 5L
#define RETRY_PAUSE_NS (200 * NS_PER_MS)
#define WAIT_MS 50

struct line {
    struct arena arena;
    const char *name, *url, *authorization, *session;
    CURL *curl;
    uint64_t sequence;
    int64_t outage_ns;
    bool lost;

    struct line_call *call; /* in progress */
    bool sending;
    int64_t give_up_ns, retry_ns;
    struct curl_slist *headers;
    struct buffer request, reply;
    char trouble[CURL_ERROR_SIZE];
};

/* It holds the open connections, for as long as there is a line. */
static CURLM *pool;
static long line_count;

static size_t on_reply(char *bytes, size_t size, size_t count, void *context) {
    struct line *line = context;
    if (line->reply.length + size * count > REPLY_LIMIT_BYTES)
        return 0;
    buffer_append(&line->reply, bytes, size * count);
    return size * count;
}

struct line *line_new(const char *name, const char *url, const char *token, const char *ca_file) {
    if (line_count++ == 0) {
        curl_global_init(CURL_GLOBAL_DEFAULT);
        pool = curl_multi_init();
    }
    curl_multi_setopt(pool, CURLMOPT_MAXCONNECTS, line_count + 1);
    struct line *line = xcalloc(1, sizeof *line);
    line->name = arena_printf(&line->arena, "%s", name);
    line->url = arena_printf(&line->arena, "%s", url);
    if (token)
        line->authorization = arena_printf(&line->arena, "Authorization: Bearer %s", token);
    CURL *curl = line->curl = curl_easy_init();
    curl_easy_setopt(curl, CURLOPT_PRIVATE, line);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_reply);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, line);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, line->trouble);
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_PROXY, ""); /* the token goes to the agent alone */
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT_MS, CONNECT_TIMEOUT_MS);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, SILENCE_TIMEOUT_S);
    if (ca_file) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, ca_file);
        curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
    }
    return line;
}

void line_free(struct line *line) {
    if (!line)
        return;
    curl_easy_cleanup(line->curl);
    curl_slist_free_all(line->headers);
    buffer_release(&line->request);
    buffer_release(&line->reply);
    arena_release(&line->arena);
    free(line);
    if (--line_count == 0) {
        curl_multi_cleanup(pool);
        curl_global_cleanup();
    }
}

void line_begin_session(struct line *line, int64_t outage_ns) {
    char id[33];
    random_secret(id, sizeof id);
    line->session = arena_printf(&line->arena, API_SESSION_HEADER ": %s", id);
    line->sequence = 0;
    line->outage_ns = outage_ns;
}

bool line_lost(const struct line *line) {
    return line->lost;
}

static void take_up(struct line *line, struct line_call *call) {
    line->call = call;
    line->retry_ns = 0;
    line->give_up_ns = clock_now_ns() + (line->session ? line->outage_ns : FIRST_CONTACT_NS);
    buffer_release(&line->request);
    if (call->request)
        message_pack(call->request, &line->request);
    AUTO_FREE char *sequence = xasprintf(API_SEQUENCE_HEADER ": %" PRIu64, ++line->sequence);
    const char *headers[] = {("Content-Type: " API_CONTENT_TYPE), "Expect:", line->authorization,
                             line->session, sequence};
    curl_slist_free_all(line->headers);
    line->headers = NULL;
    for (size_t i = 0; i < COUNT_OF(headers); i++)
        if (headers[i])
            line->headers = curl_slist_append(line->headers, headers[i]);
    AUTO_FREE char *url = xasprintf("%s" API_PREFIX "%s", line->url, call->route);
    curl_easy_setopt(line->curl, CURLOPT_URL, url);
    curl_easy_setopt(line->curl, CURLOPT_HTTPHEADER, line->headers);
    curl_easy_setopt(line->curl, CURLOPT_POSTFIELDSIZE, (long)line->request.length);
    curl_easy_setopt(line->curl, CURLOPT_POSTFIELDS, buffer_text(&line->request));
}

static void send_attempt(struct line *line) {
    buffer_release(&line->reply);
    line->trouble[0] = '\0';
    line->call->sent_ns = clock_now_ns();
    long left_ms = (long)((line->give_up_ns - line->call->sent_ns) / NS_PER_MS);
    curl_easy_setopt(line->curl, CURLOPT_TIMEOUT_MS, left_ms > 1000 ? left_ms : 1000L);
    curl_multi_add_handle(pool, line->curl);
    line->sending = true;
}

static void end_attempt(struct line *line) {
    if (line->sending)
        curl_multi_remove_handle(pool, line->curl);
    line->sending = false;
}

static bool read_reply(struct line *line, struct arena *arena, struct error *err) {
    struct line_call *call = line->call;
    long status = 0;
    const char *type = NULL;
    curl_easy_getinfo(line->curl, CURLINFO_RESPONSE_CODE, &status);
    curl_easy_getinfo(line->curl, CURLINFO_CONTENT_TYPE, &type);
    const ProtobufCMessageDescriptor *kind = status != 200      ? &api__failure__descriptor
                                             : call->reply_kind ? call->reply_kind
                                                                : &api__empty__descriptor;
    void *reply = string_equal(type, API_CONTENT_TYPE)
                      ? message_unpack(kind, buffer_text(&line->reply), line->reply.length, arena)
                      : NULL;
    if (!reply)
        return error_set(err, "what answers at %s is no mbwu-agent (HTTP status %ld)", line->url,
                         status);
    if (status != 200) {
        const Api__Failure *failure = reply;
        error_fill(err, failure->bad_input ? EXIT_BAD_INPUT : EXIT_FAILED, 0, "%s",
                   failure->message);
        return false;
    }
    call->reply = reply;
    call->answered = true;
    return true;
}

static bool explain_silence(struct line *line, CURLcode code, struct error *err) {
    const char *trouble = *line->trouble ? line->trouble : curl_easy_strerror(code);
    line->lost = true;
    if (code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE)
        return error_set(err, "its certificate is not trusted: %s; name it in ca_file", trouble);
    if (line->session)
        return error_set(err, "it has not answered for %.3g s: %s", clock_seconds(line->outage_ns),
                         trouble);
    return error_set(err, "cannot reach it: %s; is mbwu-agent running at %s?", trouble, line->url);
}

/* False if the call has failed for good. */
static bool conclude(struct line *line, CURLcode code, struct arena *arena, struct error *err) {
    int64_t now_ns = line->call->replied_ns = clock_now_ns();
    end_attempt(line);
    if (code != CURLE_OK && line->session && now_ns + RETRY_PAUSE_NS < line->give_up_ns) {
        line->retry_ns = now_ns + RETRY_PAUSE_NS;
        return true;
    }
    bool ok = code == CURLE_OK ? read_reply(line, arena, err) : explain_silence(line, code, err);
    line->call = NULL;
    return ok || error_context(err, "agent %s", line->name);
}

/* Returns whether any call is left. */
static bool send_what_is_due(struct line_call *calls, bool *taken, size_t count) {
    bool left = false;
    for (size_t i = 0; i < count; i++) {
        struct line *line = calls[i].line;
        if (!taken[i] && !line->call) {
            take_up(line, &calls[i]);
            taken[i] = true;
        }
        if (line->call == &calls[i] && !line->sending && clock_now_ns() >= line->retry_ns)
            send_attempt(line);
        left = left || line->call;
    }
    return left;
}

bool line_call_all(struct line_call *calls, size_t count, enum line_manner manner,
                   struct arena *arena, struct error *err) {
    AUTO_FREE bool *taken = xcalloc(count, sizeof *taken);
    bool ok = true, persist = manner == LINE_PERSIST;
    while ((persist || (ok = ok && interrupt_check(err))) &&
           send_what_is_due(calls, taken, count)) {
        int running, queued;
        bool idle = true;
        curl_multi_perform(pool, &running);
        for (CURLMsg *done; (done = curl_multi_info_read(pool, &queued)); idle = false) {
            void *line;
            struct error later;
            curl_easy_getinfo(done->easy_handle, CURLINFO_PRIVATE, &line);
            ok = conclude(line, done->data.result, arena, ok ? err : &later) && ok;
        }
        if (idle)
            curl_multi_poll(pool, NULL, 0, WAIT_MS, NULL);
    }
    for (size_t i = 0; i < count; i++) {
        end_attempt(calls[i].line);
        calls[i].line->call = NULL;
    }
    return ok;
}
