#include "offload/csd/transfer.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/memory.h"
#include "offload/csd/crew.h"

/* The kernel splits a piece into requests and sends them together, so a drive has up to 32 MiB
 * outstanding. */
#define PIECE_BYTES ((size_t)8 << 20)
#define THREADS_PER_DRIVE 4

struct piece {
    struct move move;
    size_t turn; /* its place among its drive's pieces */
};

void transfer_add(struct transfer *transfer, size_t drive, struct move move) {
    if (transfer->drive_count == 0 || drive != transfer->drive) {
        transfer->drive = drive;
        transfer->drive_pieces = 0;
        transfer->drive_count++;
    }
    for (size_t done = 0; done < move.size; done += PIECE_BYTES) {
        struct piece *piece = ARRAY_PUSH(transfer->pieces, transfer->count);
        size_t size = move.size - done < PIECE_BYTES ? move.size - done : PIECE_BYTES;
        piece->move =
            (struct move){move.reader, move.fd, move.offset + done, move.memory + done, size};
        piece->turn = transfer->drive_pieces++;
    }
}

static int by_turn(const void *left, const void *right) {
    const struct piece *a = left, *b = right;
    return (a->turn > b->turn) - (a->turn < b->turn);
}

static bool move_piece(void *context, size_t index, struct error *err) {
    const struct move *move = &((const struct piece *)context)[index].move;
    if (move->reader)
        return reader_read(move->reader, move->offset, move->memory, move->size, err);
    for (size_t done = 0; done < move->size;) {
        ssize_t written =
            pwrite(move->fd, move->memory + done, move->size - done, (off_t)(move->offset + done));
        if (written < 0 && errno != EINTR)
            return error_system(err, "cannot write to the medium");
        done += written > 0 ? (size_t)written : 0;
    }
    return true;
}

bool transfer_run(struct transfer *transfer, int64_t *elapsed_ns, struct error *err) {
    bool good = true;
    if (transfer->count > 0) {
        qsort(transfer->pieces, transfer->count, sizeof *transfer->pieces, by_turn);
        int64_t start_ns = clock_now_ns();
        good = crew_run(THREADS_PER_DRIVE * transfer->drive_count, transfer->count, move_piece,
                        transfer->pieces, err);
        *elapsed_ns += clock_now_ns() - start_ns;
    }
    free(transfer->pieces);
    *transfer = (struct transfer){0};
    return good;
}

int transfer_scratch_file(const char *folder, struct error *err) {
    AUTO_FREE char *path = xasprintf("%s/scratch-XXXXXX", folder);
    int fd = mkostemp(path, O_CLOEXEC);
    if (fd < 0)
        return error_system(err, "cannot make a file in %s", folder), -1;
    unlink(path);
    /* Where this fails the readers say so, since they lie on the same file system. */
    fcntl(fd, F_SETFL, O_DIRECT);
    return fd;
}

void *transfer_allocate(size_t size) {
    void *memory = reader_allocate(size);
    madvise(memory, transfer_round_up(size), MADV_HUGEPAGE);
    return memset(memory, 0xa5, size);
}
