#include "common/message.h"

static void *allocate(void *arena, size_t size) {
    return arena_alloc(arena, 1, size);
}

static void leave_to_arena(void *arena, void *memory) {
    (void)arena, (void)memory;
}

void *message_new(const ProtobufCMessageDescriptor *descriptor, struct arena *arena) {
    void *message = arena_alloc(arena, 1, descriptor->sizeof_message);
    protobuf_c_message_init(descriptor, message);
    return message;
}

/* protobuf-c takes field number 0 when it is padded, and then cannot read what it packs. */
static bool has_field_zero(const ProtobufCMessage *message) {
    bool found = false;
    for (unsigned i = 0; i < message->n_unknown_fields; i++)
        found |= message->unknown_fields[i].tag == 0;
    for (unsigned i = 0; i < message->descriptor->n_fields; i++) {
        const ProtobufCFieldDescriptor *field = &message->descriptor->fields[i];
        const void *member = (const char *)message + field->offset;
        const void *quantifier = (const char *)message + field->quantifier_offset;
        if (field->type != PROTOBUF_C_TYPE_MESSAGE || (field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF &&
                                                       *(const uint32_t *)quantifier != field->id))
            continue;
        bool repeated = field->label == PROTOBUF_C_LABEL_REPEATED;
        ProtobufCMessage *const *inner = repeated ? *(ProtobufCMessage * *const *)member : member;
        for (size_t j = 0; j < (repeated ? *(const size_t *)quantifier : 1); j++)
            found |= inner[j] && has_field_zero(inner[j]);
    }
    return found;
}

void *message_unpack(const ProtobufCMessageDescriptor *descriptor, const void *bytes, size_t length,
                     struct arena *arena) {
    ProtobufCAllocator allocator = {allocate, leave_to_arena, arena};
    ProtobufCMessage *message = protobuf_c_message_unpack(descriptor, &allocator, length, bytes);
    return message && !has_field_zero(message) ? message : NULL;
}

void message_pack(const ProtobufCMessage *message, struct buffer *out) {
    char *end = buffer_reserve(out, protobuf_c_message_get_packed_size(message));
    buffer_commit(out, protobuf_c_message_pack(message, (uint8_t *)end));
}

void *message_copy(const ProtobufCMessage *message, struct arena *arena) {
    CLEANUP(buffer_release) struct buffer packed = {0};
    message_pack(message, &packed);
    return message_unpack(message->descriptor, packed.data, packed.length, arena);
}

ProtobufCBinaryData message_bytes(const ProtobufCMessage *message, struct arena *arena) {
    struct buffer packed = {0};
    message_pack(message, &packed);
    return (ProtobufCBinaryData){packed.length, arena_own(arena, packed.data)};
}
