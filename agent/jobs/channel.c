#include "agent/jobs/channel.h"

#include <errno.h>
#include <sys/socket.h>

#include "common/file.h"

#define READ_BYTES 16384

bool channel_send(int fd, const ProtobufCMessage *message) {
    CLEANUP(buffer_release) struct buffer frame = {0};
    uint32_t length = (uint32_t)protobuf_c_message_get_packed_size(message);
    buffer_append(&frame, &length, sizeof length);
    message_pack(message, &frame);
    return file_write_all(fd, frame.data, frame.length);
}

bool channel_fill(int fd, struct buffer *inbox) {
    for (;;) {
        ssize_t got = recv(fd, buffer_reserve(inbox, READ_BYTES), READ_BYTES, MSG_DONTWAIT);
        if (got <= 0)
            return got < 0 && (errno == EAGAIN || errno == EINTR);
        buffer_commit(inbox, (size_t)got);
    }
}

void *channel_take(struct buffer *inbox, const ProtobufCMessageDescriptor *descriptor,
                   struct arena *arena) {
    uint32_t length;
    if (inbox->length < sizeof length)
        return NULL;
    memcpy(&length, inbox->data, sizeof length);
    if (inbox->length - sizeof length < length)
        return NULL;
    void *message = message_unpack(descriptor, inbox->data + sizeof length, length, arena);
    buffer_consume(inbox, sizeof length + length);
    return message;
}
