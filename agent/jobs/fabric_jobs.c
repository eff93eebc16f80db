/* The two ends of a fabric. The target prepares its medium as any other, file system included; so
 * the initiator erases nothing, and mounts a disk only if it holds that very file system. */
#include <math.h>

#include "agent/fabrics/fabric.h"
#include "precondition/filesystem.h"

static bool hold(struct worker *worker, struct end *end, const Api__Export *result,
                 const char *step, struct error *err) {
    worker_result(worker, &result->base);
    worker_progress(worker, step, NAN, NAN);
    worker_say(worker, API__EVENT__KIND__READY, NULL);
    return child_supervise(&end->helper, err);
}

static bool finish(struct end *end, bool ok, struct error *err) {
    struct error later;
    return end_close(end, ok ? err : &later) && ok;
}

static bool export_device(struct worker *worker, struct end *end, const struct fabric *fabric,
                          struct guard *guard, struct error *err) {
    char uuid[FILESYSTEM_UUID_SIZE], portal[NET_TEXT_SIZE];
    int fd = guard_hand_over(guard, err);
    if (fd < 0 ||
        !filesystem_identify(arena_printf(&end->arena, "/proc/self/fd/%d", fd), uuid, err) ||
        !fabric->target->check(false, err) ||
        !fabric->target->offer(end, fd, guard_identity(guard)->sector_bytes, err))
        return false;
    net_format(&end->portal, portal);
    Api__Export result = *end->order->job->export;
    result.portal = portal;
    result.filesystem_uuid = uuid;
    return hold(worker, end, &result, "exporting", err);
}

bool work_export(struct worker *worker, const Api__Order *order, struct error *err) {
    struct end end;
    const struct fabric *fabric = end_open(&end, order, order->listen, err);
    struct guard *guard = fabric ? worker_open_guard(order, err) : NULL;
    bool ok = finish(&end, guard && export_device(worker, &end, fabric, guard, err), err);
    guard_close(guard);
    return ok;
}

static bool mount_export(struct end *end, const char *device, struct error *err) {
    const Api__Order *order = end->order;
    char uuid[FILESYSTEM_UUID_SIZE];
    if (!filesystem_identify(device, uuid, err))
        return false;
    if (!string_equal(uuid, order->job->export->filesystem_uuid))
        return error_set(err, "%s is not the medium that the target prepared", device);
    return end_note_undo(end, (struct undo_step){UNDO_MOUNT, .path = order->folder}, err) &&
           filesystem_mount(device, order->folder, err);
}

static bool attach(struct worker *worker, struct end *end, const struct fabric *fabric,
                   struct error *err) {
    const struct fabric_initiator *initiator =
        fabric_choose_initiator(fabric, end->order->user_space_initiator, err);
    const char *device = initiator ? initiator->connect(end, err) : NULL;
    if (!device || !mount_export(end, device, err))
        return false;
    cleanup_close(&end->held_fd);
    Api__Export result = *end->order->job->export;
    result.initiator = message_text(initiator->name);
    result.device = message_text(strrchr(device, '/') + 1);
    return hold(worker, end, &result, "attached", err);
}

bool work_attach(struct worker *worker, const Api__Order *order, struct error *err) {
    struct end end;
    const struct fabric *fabric = end_open(&end, order, NULL, err);
    if (fabric && *order->device_path)
        return finish(&end, error_input(err, "only a remote medium can be attached"), err);
    return finish(&end, fabric && attach(worker, &end, fabric, err), err);
}
