/* INSIDER's virtual files. The drive runs the function on one thread, so answers come in order. */
#include <stdlib.h>
#include <sys/param.h>

#include "offload/functions/call.h"
#include "offload/library/handles.h"
#include "offload/pages/records.h"

struct mbwu_file {
    struct arena arena;
    struct tether tether;
    bool writing, plain, begun, exhausted, ended, failed;
    struct error failure;
    struct chain_pass pass;
    struct mbwu_output pending; /* the rest of a page that was read, or the start of one to write */
    size_t taken;               /* of that, by the reader */
    uint64_t offset;            /* of that, in what is written */
    char *result;
};

/* A failure is for good. */
static int settle(struct mbwu_file *file, bool ok) {
    file->failed |= !ok;
    return file->failed ? library_fail(&file->failure) : 0;
}

static void top_up(struct mbwu_file *file) {
    struct frame reads[LINK_CREDITS];
    size_t count = file->exhausted ? 0 : LINK_CREDITS - file->tether.unanswered;
    for (size_t i = 0; i < count; i++)
        reads[i] = (struct frame){.kind = file->plain ? FRAME_READ : FRAME_READ_STREAM};
    tether_ask(&file->tether, reads, count);
}

static bool begin_pass(struct mbwu_file *file) {
    file->begun = true;
    file->exhausted = file->writing;
    if (!tether_init(&file->tether, &file->pass, NULL, &file->failure))
        return false;
    top_up(file);
    return true;
}

static bool end_pass(struct mbwu_file *file) {
    struct tether *tether = &file->tether;
    struct frame reply = {0};
    if (!file->plain && !tether_call(tether, (struct frame){FRAME_FINAL, .flags = FLAG_FINISH},
                                     &reply, &file->failure))
        return false;
    if (!(reply.flags & FLAG_AGAIN)) {
        file->result =
            arena_printf(&file->arena, "%s", file->plain ? "{}" : (char *)tether->reply.data);
        return file->ended = true;
    }
    file->pass.number++;
    file->pass.carried = tether->reply.data;
    file->pass.carried_bytes = tether->reply.size;
    return file->writing
               ? error_input(&file->failure, "a function that is written to has only one pass")
               : begin_pass(file);
}

/* False after any earlier failure, too. */
static bool make_ready(struct mbwu_file *file, bool writing) {
    return !file->failed &&
           (file->writing == writing || error_input(&file->failure, "the file is not open for %s",
                                                    writing ? "writing" : "reading")) &&
           (file->begun || begin_pass(file));
}

struct mbwu_file *mbwu_vopen(const struct mbwu_virtual *source, int flags) {
    struct mbwu_file *file = xcalloc(1, sizeof *file);
    Offload__Open open = OFFLOAD__OPEN__INIT;
    open.write = file->writing = (flags & ~(O_CREAT | O_EXCL | O_TRUNC)) == O_WRONLY;
    open.create = flags & O_CREAT;
    open.exclusive = flags & O_EXCL;
    open.truncate = flags & O_TRUNC;
    file->pending = call_output();
    if (source && (open.write || flags == O_RDONLY)) {
        open.functions = source->functions;
        open.extents = source->extents;
        open.n_extents = source->extent_count;
        file->plain = !*source->functions;
        if (tether_connect(&file->tether, &source->drive, &open, &file->failure))
            return file;
    } else {
        error_input(&file->failure, "open a virtual file with O_RDONLY or O_WRONLY");
    }
    file->failed = true;
    mbwu_vclose(file, NULL);
    return NULL;
}

int mbwu_send_params(struct mbwu_file *file, const char *const *parameters) {
    if (file->begun && !file->failed)
        return settle(file, error_input(&file->failure,
                                        "parameters go before any read or write, and only once"));
    file->pass.settings = library_copy_list(parameters, &file->arena);
    return settle(file, make_ready(file, file->writing));
}

static bool fetch(struct mbwu_file *file) {
    struct frame frame;
    file->pending.size = file->taken = 0;
    if (file->tether.unanswered == 0)
        return end_pass(file);
    if (!tether_receive(&file->tether, &frame, &file->failure) ||
        !link_take_output(&file->tether.link, &frame, &file->pending, &file->failure))
        return false;
    file->exhausted |= frame.kind == FRAME_END;
    top_up(file);
    return true;
}

ssize_t mbwu_vread(struct mbwu_file *file, void *buffer, size_t size) {
    size_t done = 0;
    bool ok = make_ready(file, false);
    while (ok && done < size && !file->ended) {
        size_t part = MIN(size - done, file->pending.size - file->taken);
        if (part)
            memcpy((char *)buffer + done, file->pending.data + file->taken, part);
        else
            ok = fetch(file);
        done += part;
        file->taken += part;
    }
    return settle(file, ok) < 0 ? -1 : (ssize_t)done;
}

static bool send_whole_records(struct mbwu_file *file) {
    struct mbwu_output *pending = &file->pending;
    size_t size = records_whole(pending->data, pending->size, file->tether.layout.record_bytes[0]);
    struct mbwu_page page = {.spans = {{pending->data, size, .offset = file->offset}}};
    if (size == 0)
        return pending->size <= MBWU_MAX_RECORD_BYTES ||
               error_input(&file->failure, "a line is longer than 4 MiB");
    if (!(file->plain ? tether_write(&file->tether, pending->data, size, &file->failure)
                      : tether_write_page(&file->tether, &page, &file->failure)))
        return false;
    memmove(pending->data, pending->data + size, pending->size -= size);
    file->offset += size;
    return true;
}

/* The drive knows a malformed record's place only as an offset in what was written. */
static int settle_write(struct mbwu_file *file, bool ok) {
    if (!ok && !file->failed && file->tether.place.offset != NO_PLACE)
        error_prepend(&file->failure, "byte %llu of what was written",
                      (unsigned long long)file->tether.place.offset);
    return settle(file, ok);
}

ssize_t mbwu_vwrite(struct mbwu_file *file, const void *buffer, size_t size) {
    bool ok = make_ready(file, true) &&
              (!file->ended || error_input(&file->failure, "the writing has ended"));
    for (size_t done = 0, part; ok && done < size; done += part) {
        part = MIN(size - done, PAGE_USUAL_BYTES - file->pending.size % PAGE_USUAL_BYTES);
        mbwu_emit(&file->pending, (const char *)buffer + done, part);
        ok = file->pending.size % PAGE_USUAL_BYTES || send_whole_records(file);
    }
    return settle_write(file, ok) < 0 ? -1 : (ssize_t)size;
}

int mbwu_vsync(struct mbwu_file *file) {
    return settle_write(file, make_ready(file, true) && send_whole_records(file) &&
                                  tether_call(&file->tether, (struct frame){.kind = FRAME_SYNC},
                                              &(struct frame){0}, &file->failure));
}

static int end_writing(struct mbwu_file *file) {
    struct mbwu_output *pending = &file->pending;
    if (file->tether.layout.record_bytes[0] == MBWU_LINES && pending->size &&
        pending->data[pending->size - 1] != '\n')
        mbwu_emit(pending, "\n", 1);
    if (mbwu_vsync(file) < 0)
        return -1;
    return settle(file, pending->size
                            ? error_input(&file->failure, "what was written ends inside a record")
                            : file->ended || end_pass(file));
}

const char *mbwu_vresult(struct mbwu_file *file) {
    if (file->writing)
        return end_writing(file) < 0 ? NULL : file->result;
    bool ok = make_ready(file, false);
    while (ok && !file->ended)
        ok = fetch(file);
    return settle(file, ok) < 0 ? NULL : file->result;
}

int mbwu_vclose(struct mbwu_file *file, uint64_t *written) {
    Offload__Times times = OFFLOAD__TIMES__INIT;
    if (!file)
        return 0;
    if (file->writing && !file->failed && end_writing(file) == 0)
        settle(file, tether_read_times(&file->tether, &times, &file->failure));
    if (written && !file->failed)
        *written = times.medium_bytes;
    bool failed = file->failed;
    struct error failure = file->failure;
    tether_disconnect(&file->tether);
    call_output_release(&file->pending);
    arena_release(&file->arena);
    free(file);
    return failed ? library_fail(&failure) : 0;
}
