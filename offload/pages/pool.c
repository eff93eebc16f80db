#include "offload/pages/pool.h"

#include <sys/mman.h>
#include <unistd.h>

#include "common/memory.h"

bool pool_open(struct pool *pool, size_t frames, struct error *err) {
    size_t size = frames * POOL_FRAME_BYTES;
    int fd = memfd_create("mbwu-pages", MFD_CLOEXEC);
    void *memory = fd >= 0 && ftruncate(fd, (off_t)size) == 0
                       ? mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0)
                       : MAP_FAILED;
    if (memory == MAP_FAILED) {
        cleanup_close(&fd);
        return error_system(err, "cannot get memory for pages");
    }
    *pool = (struct pool){memory, size, fd};
    return true;
}

void pool_release(struct pool *pool) {
    if (!pool->memory)
        return;
    munmap(pool->memory, pool->size);
    close(pool->fd);
    *pool = (struct pool){0};
}

bool pool_check_page(uint64_t asked_bytes, size_t *page_bytes, struct error *err) {
    *page_bytes = asked_bytes ? asked_bytes : PAGE_USUAL_BYTES;
    return (*page_bytes % PAGE_LEAST_BYTES == 0 && *page_bytes <= PAGE_MOST_BYTES) ||
           error_input(err, "a page must be a multiple of 4 KiB, up to 1 MiB");
}
