/* Targets for what arrives over a socket or a pipe. */
#include <math.h>
#include <stdlib.h>

#include "agent/api/service.h"
#include "agent/sampling/wire.h"
#include "common/histogram.h"
#include "common/message.h"
#include "controller/records/chunk.h"
#include "kvserver/resp.h"
#include "tests/fuzz/target.h"

/* Made from the .proto files: `every_message`, their descriptors. */
#include "tests/fuzz/messages.h"

#define RESP_LIMIT_BYTES 2048

static bool is_within(struct slice part, const char *start, size_t length) {
    return !part.length || (part.data >= start && part.data + part.length <= start + length);
}

static struct slice after(struct slice input, size_t length) {
    return (struct slice){input.data + length, input.length - length};
}

static bool same_bytes(struct slice a, struct slice b) {
    return a.length == b.length && (!a.length || memcmp(a.data, b.data, a.length) == 0);
}

static void check_result(struct resp_result result, struct slice input) {
    if (result.status == RESP_DONE)
        promise(result.length > 0 && result.length <= input.length);
    else if (result.status == RESP_INCOMPLETE)
        promise(result.length > input.length);
    else
        promise(result.problem && *result.problem);
}

/* However TCP cuts a request, the server waits for no more bytes than it has. */
static void check_cuts(struct slice whole) {
    static struct resp_request request;
    for (size_t cut = 1; cut < whole.length; cut += 1 + cut / 8) {
        struct resp_result result =
            resp_parse_request((struct slice){whole.data, cut}, RESP_LIMIT_BYTES, &request);
        promise(result.status == RESP_INCOMPLETE && result.length <= whole.length);
    }
}

static void check_round_trip(const struct resp_request *request) {
    static struct resp_request again;
    CLEANUP(buffer_release) struct buffer text = {0};
    resp_append_header(&text, '*', request->count);
    for (size_t i = 0; i < request->count; i++)
        resp_append_bulk(&text, request->arguments[i]);
    struct resp_result result =
        resp_parse_request((struct slice){text.data, text.length}, 1 << 20, &again);
    promise(result.status == RESP_DONE && again.count == request->count);
    for (size_t i = 0; i < request->count; i++)
        promise(same_bytes(again.arguments[i], request->arguments[i]));
}

static void fuzz_resp_request(struct slice input) {
    static struct resp_request request;
    while (input.length) {
        struct resp_result result = resp_parse_request(input, RESP_LIMIT_BYTES, &request);
        check_result(result, input);
        if (result.status != RESP_DONE)
            return;
        promise(result.length <= RESP_LIMIT_BYTES && request.count <= RESP_MAX_ARGUMENTS);
        for (size_t i = 0; i < request.count; i++)
            promise(is_within(request.arguments[i], input.data, result.length));
        if (request.count)
            check_round_trip(&request);
        check_cuts((struct slice){input.data, result.length});
        input = after(input, result.length);
    }
}

static void fuzz_resp_reply(struct slice input) {
    while (input.length) {
        struct resp_item item = {0};
        struct resp_result result = resp_parse_item(input, RESP_LIMIT_BYTES, &item);
        check_result(result, input);
        if (result.status != RESP_DONE)
            return;
        promise(is_within(item.text, input.data, result.length));
        promise(item.type != RESP_ARRAY || item.number >= 0);
        input = after(input, result.length);
    }
}

/* What decodes as a message encodes again, to bytes that mean the same. */
static void check_message(const ProtobufCMessageDescriptor *kind, struct slice body) {
    CLEANUP(arena_release) struct arena arena = {0};
    CLEANUP(buffer_release) struct buffer first = {0}, second = {0};
    const ProtobufCMessage *message = message_unpack(kind, body.data, body.length, &arena);
    if (!message)
        return;
    message_pack(message, &first);
    message = message_unpack(kind, first.data, first.length, &arena);
    promise(message);
    message_pack(message, &second);
    promise(same_bytes((struct slice){first.data, first.length},
                       (struct slice){second.data, second.length}));
}

/* The input is a path, a line end and a body. This agent has no media and is shown no session, so
 * no input can start a job. */
static void fuzz_api(struct slice input) {
    const char *end = input.length ? memchr(input.data, '\n', input.length) : NULL;
    if (!end)
        return;
    struct slice body = after(input, (size_t)(end + 1 - input.data));
    for (size_t i = 0; i < COUNT_OF(every_message); i++)
        check_message(every_message[i], body);

    static struct agent_config config;
    static struct service *service;
    config.state_dir = scratch_folder();
    service = service ? service : service_new(&config);
    AUTO_FREE char *path = xstrndup(input.data, (size_t)(end - input.data));
    struct api_request request = {.path = path, .body = body.data, .body_length = body.length};
    CLEANUP(buffer_release) struct buffer reply = {0};
    CLEANUP(arena_release) struct arena arena = {0};
    if (service_handle(service, &request, &reply) == 200)
        return;
    const Api__Failure *failure =
        message_unpack(&api__failure__descriptor, reply.data, reply.length, &arena);
    promise(failure && *failure->message);
}

static void fuzz_histogram(struct slice input) {
    AUTO_FREE struct histogram *histogram = xcalloc(1, sizeof *histogram);
    struct error err;
    if (histogram_merge_encoded(histogram, input.data, input.length, &err) && histogram->count)
        promise(histogram_percentile(histogram, 50) <= histogram_percentile(histogram, 99.9));
}

static void touch_sample(void *context, int64_t at_ns, double value, const char *note) {
    (void)at_ns, (void)value;
    *(size_t *)context += note ? strlen(note) : 0;
}

/* A sample as the plugin sends it, and samples as the records keep them. */
static void fuzz_samples(struct slice input) {
    size_t note_bytes = 0;
    chunk_visit(input.data, input.length, touch_sample, &note_bytes);
    AUTO_FREE char *line = xstrndup(input.data, input.length);
    struct sample sample;
    int64_t interval_ns;
    if (wire_parse(line, &sample, &interval_ns))
        promise(strlen(sample.series) < input.length);
}

const struct fuzz_target wire_targets[] = {
    {"resp-request", fuzz_resp_request}, {"resp-reply", fuzz_resp_reply}, {"api", fuzz_api},
    {"histogram", fuzz_histogram},       {"samples", fuzz_samples},       {0},
};
