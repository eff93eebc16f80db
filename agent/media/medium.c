#include "agent/media/medium.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/media/kind.h"
#include "agent/undo.h"
#include "common/file.h"
#include "precondition/guard.h"

static const struct medium_kind *kind_of(const struct medium *medium) {
    if (!medium->config)
        return medium->remote ? &remote_medium : &emulated_medium;
    return medium->config->device ? &device_medium : &directory_medium;
}

bool medium_check_emulation(const struct agent_config *config, struct error *err) {
    if (!config->emulation)
        return error_input(err, "the agent's configuration says 'emulation: false'");
    if (geteuid() != 0)
        return error_input(err, "it needs root, for loop devices and mounts");
    if (access("/dev/loop-control", W_OK) != 0)
        return error_input(err, "it needs /dev/loop-control; try 'modprobe loop'");
    return true;
}

static bool inspect(struct medium *medium, const struct agent_config *config,
                    const Api__MediumRequest *request, struct error *err) {
    medium->remote = request->remote && !*request->name;
    if (*request->name && !(medium->config = config_find_medium(config, request->name, err)))
        return false;
    if (!medium->config && !medium->remote && !medium_check_emulation(config, err))
        return false;
    const struct medium_kind *kind = kind_of(medium);
    medium->info.kind = message_text(kind->name);
    return kind->inspect(medium, request, err) ||
           error_context(err, "medium '%s'", *request->name ? request->name : kind->name);
}

struct medium *medium_inspect(const struct agent_config *config, const Api__MediumRequest *request,
                              struct error *err) {
    struct medium *medium = xcalloc(1, sizeof *medium);
    *medium = (struct medium){.id = request->id,
                              .state_dir = config->state_dir,
                              .info = API__MEDIUM__INIT,
                              .claim_fd = -1,
                              .loop_fd = -1};
    medium->owner = arena_printf(&medium->arena, "medium-%u", request->id);
    if (inspect(medium, config, request, err))
        return medium;
    medium_free(medium);
    return NULL;
}

bool medium_claim(struct medium *medium, const Api__MediumRequest *request, struct error *err) {
    return kind_of(medium)->claim(medium, request, err) ||
           error_context(err, "medium '%s'", *request->name ? request->name : medium->info.kind);
}

/* 0 while nothing is mounted there. */
static dev_t mounted_device(const struct medium *medium) {
    struct stat home, folder;
    bool mounted = stat(medium->home, &home) == 0 && stat(medium->folder, &folder) == 0 &&
                   folder.st_dev != home.st_dev;
    return mounted ? folder.st_dev : 0;
}

void medium_address(const struct medium *medium, Api__Order *order) {
    order->owner = message_text(medium->owner);
    order->folder = message_text(medium->folder);
    order->directory = message_text(medium->config ? medium->config->directory : NULL);
    order->home = message_text(medium->home);
    order->folder_device = medium->remote ? mounted_device(medium) : medium->device;
    order->device_path = message_text(medium->device_path);
    order->serial = message_text(medium->config ? medium->config->serial : NULL);
    order->fingerprint = medium->info.fingerprint;
    order->foreign_confirmed = medium->foreign_confirmed;
}

void medium_free(struct medium *medium) {
    if (!medium)
        return;
    cleanup_close(&medium->claim_fd);
    cleanup_close(&medium->loop_fd);
    arena_release(&medium->arena);
    free(medium);
}

void medium_describe(struct medium *medium, const struct device_identity *identity) {
    struct arena *arena = &medium->arena;
    medium->info.device = arena_printf(arena, "%s", identity->name);
    medium->info.model = arena_printf(arena, "%s", identity->model);
    medium->info.serial =
        arena_printf(arena, "%s", *identity->serial ? identity->serial : identity->wwn);
    medium->info.fingerprint = arena_own(arena, device_fingerprint(identity));
    medium->info.size_bytes = identity->size_bytes;
}

const char *medium_make_home(struct medium *medium, struct error *err) {
    const char *home = arena_printf(&medium->arena, "%s/%s", medium->state_dir, medium->owner);
    struct undo_step step = {UNDO_TREE, .path = home};
    bool ok =
        undo_add(medium->state_dir, medium->owner, step, err) && file_make_folders(home, 0700, err);
    return medium->home = ok ? home : NULL;
}

bool medium_adopt_device(struct medium *medium, const char *path, const char *home,
                         struct error *err) {
    struct device_identity identity;
    if (!device_identify(path, &identity, err))
        return false;
    medium_describe(medium, &identity);
    medium->info.filesystem = message_text("ext4");
    medium->device_path = path;
    medium->device = identity.number;
    medium->folder = arena_printf(&medium->arena, "%s/mount", home);
    medium->claim_fd = guard_claim(&identity, err);
    struct undo_step step = {UNDO_MOUNT, .path = medium->folder};
    return medium->claim_fd >= 0 && file_make_folders(medium->folder, 0700, err) &&
           undo_add(medium->state_dir, medium->owner, step, err);
}
