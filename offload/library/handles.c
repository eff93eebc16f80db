#include "offload/library/handles.h"

#include <errno.h>
#include <stdlib.h>

#include "common/message.h"

struct mbwu_drive {
    char *address, *secret;
};

static _Thread_local struct error last_failure;

const char *mbwu_error(void) {
    return last_failure.message;
}

int library_fail(const struct error *err) {
    last_failure = *err;
    errno = err->status == EXIT_BAD_INPUT ? EINVAL : EIO;
    return -1;
}

const char **library_copy_list(const char *const *texts, struct arena *arena) {
    size_t count = 0;
    while (texts && texts[count])
        count++;
    const char **copy = arena_alloc(arena, count + 1, sizeof *copy);
    for (size_t i = 0; i < count; i++)
        copy[i] = arena_printf(arena, "%s", texts[i]);
    return copy;
}

struct mbwu_drive *mbwu_connect(const char *address, const char *secret) {
    CLEANUP(tether_disconnect) struct tether trial = {0};
    struct error err = {EXIT_BAD_INPUT, "a drive needs an address and a secret"};
    if (!address || !secret ||
        !tether_connect(&trial, &(struct drive_address){address, secret}, NULL, &err))
        return library_fail(&err), NULL;
    struct mbwu_drive *drive = xcalloc(1, sizeof *drive);
    *drive = (struct mbwu_drive){xstrdup(address), xstrdup(secret)};
    return drive;
}

void mbwu_disconnect(struct mbwu_drive *drive) {
    if (!drive)
        return;
    free(drive->address);
    free(drive->secret);
    free(drive);
}

struct mbwu_virtual *mbwu_register_extents(const struct mbwu_drive *drive,
                                           const struct mbwu_extent *extents, size_t count,
                                           const char *function) {
    if (!drive || count == 0)
        return library_fail(
                   &(struct error){EXIT_BAD_INPUT, "a virtual file needs a drive and an extent"}),
               NULL;
    struct mbwu_virtual *file = xcalloc(1, sizeof *file);
    struct arena *arena = &file->arena;
    file->drive = (struct drive_address){arena_printf(arena, "%s", drive->address),
                                         arena_printf(arena, "%s", drive->secret)};
    file->functions = arena_printf(arena, "%s", message_text(function));
    file->extents = arena_alloc(arena, count, sizeof *file->extents);
    file->extent_count = count;
    for (size_t i = 0; i < count; i++) {
        Offload__Extent *extent = file->extents[i] =
            message_new(&offload__extent__descriptor, arena);
        extent->path = arena_printf(arena, "%s", message_text(extents[i].path));
        extent->offset = extents[i].offset;
        extent->length = extents[i].length;
        extent->input = extents[i].input;
    }
    return file;
}

struct mbwu_virtual *mbwu_register(const struct mbwu_drive *drive, const char *path,
                                   const char *function) {
    return mbwu_register_extents(drive, &(struct mbwu_extent){path, .length = MBWU_TO_END}, 1,
                                 function);
}

void mbwu_unregister(struct mbwu_virtual *file) {
    if (file)
        arena_release(&file->arena);
    free(file);
}
