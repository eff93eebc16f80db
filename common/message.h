/* The API's constants, and protobuf-c on buffers and arenas. */
#pragma once

#include "common/api.pb-c.h"
#include "common/buffer.h"
#include "common/memory.h"

#define API_PREFIX "/v1/"
#define API_REVISION 1
#define API_CONTENT_TYPE "application/x-protobuf"
#define API_SESSION_HEADER "Mbwu-Session"
#define API_SEQUENCE_HEADER "Mbwu-Sequence"
#define API_MAX_THREADS 1024
#define API_MAX_MEDIA 256
/* What an experiment adds, as a share of what the store uses. */
#define API_EXTRA_SHARE 0.5

/* Each gives a pointer to the descriptor's own struct, in the arena. Unpacking gives NULL for bytes
 * that are no such message. */
void *message_new(const ProtobufCMessageDescriptor *descriptor, struct arena *arena);
void *message_unpack(const ProtobufCMessageDescriptor *descriptor, const void *bytes, size_t length,
                     struct arena *arena);
void *message_copy(const ProtobufCMessage *message, struct arena *arena);
void message_pack(const ProtobufCMessage *message, struct buffer *out);
/* Packed, for a field of another message. */
ProtobufCBinaryData message_bytes(const ProtobufCMessage *message, struct arena *arena);

/* protobuf-c declares its strings writable, though packing only reads them; and it has no NULL. */
static inline char *message_text(const char *text) {
    return (char *)(text ? text : "");
}

static inline const char *message_text_or_null(const char *text) {
    return text && *text ? text : NULL;
}
