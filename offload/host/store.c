#include "offload/host/store.h"

#include "common/message.h"
#include "offload/pages/source.h"

static bool send_page(void *tether, const void *page, size_t size, struct error *err) {
    return tether_write(tether, page, size, err);
}

bool host_store(const struct drive_address *drive, const char *path, const void *records,
                size_t size, size_t record_bytes, size_t page_bytes, struct error *err) {
    CLEANUP(tether_disconnect) struct tether tether = {0};
    Offload__Extent extent = OFFLOAD__EXTENT__INIT;
    extent.path = message_text(path);
    extent.length = SOURCE_TO_END;
    Offload__Open open = OFFLOAD__OPEN__INIT;
    open.extents = (Offload__Extent *[]){&extent};
    open.n_extents = 1;
    open.write = open.create = open.exclusive = open.whole = true;
    return pool_check_page(page_bytes, &page_bytes, err) &&
           tether_connect(&tether, drive, &open, err) &&
           tether_init(&tether, &(struct chain_pass){0}, NULL, err) &&
           stored_make(records, size, record_bytes, page_bytes, send_page, &tether, err) &&
           tether_call(&tether, (struct frame){.kind = FRAME_SYNC}, &(struct frame){0}, err);
}
