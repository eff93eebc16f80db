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

void *message_unpack(const ProtobufCMessageDescriptor *descriptor, const void *bytes, size_t length,
                     struct arena *arena) {
    ProtobufCAllocator allocator = {allocate, leave_to_arena, arena};
    return protobuf_c_message_unpack(descriptor, &allocator, length, bytes);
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
