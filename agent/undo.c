#include "agent/undo.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <jansson.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <unistd.h>

#include "agent/fabrics/fabric.h"
#include "agent/limits/hierarchy.h"
#include "common/file.h"
#include "common/memory.h"
#include "precondition/filesystem.h"
#include "precondition/write_cache.h"

#define FORMAT 1
#define STEP_SHAPE "{s:i, s:s, s:s, s:s, s:s, s:i}"

static bool unmount(const struct undo_step *step, struct error *err) {
    return filesystem_unmount(step->path, err);
}

static bool remove_tree(const struct undo_step *step, struct error *err) {
    return file_remove_tree(step->path, err);
}

static bool remove_cgroup(const struct undo_step *step, struct error *err) {
    return hierarchy_remove(step->path, err);
}

static bool dissolve_leaf(const struct undo_step *step, struct error *err) {
    return hierarchy_dissolve_leaf(step->path, err);
}

static bool disable_controllers(const struct undo_step *step, struct error *err) {
    (void)err;
    hierarchy_disable(step->path, step->detail);
    return true;
}

static bool restore_write_cache(const struct undo_step *step, struct error *err) {
    return write_cache_restore(step->path, step->detail, (enum write_cache)step->number, err);
}

/* Forcing fails the requests that wait on it, whatever has become of its server. */
static bool unmount_fuse(const struct undo_step *step, struct error *err) {
    return umount2(step->path, MNT_FORCE | MNT_DETACH | UMOUNT_NOFOLLOW) == 0 || errno == EINVAL ||
           errno == ENOENT || error_system(err, "cannot unmount %s", step->path);
}

static bool log_out(const struct undo_step *step, struct error *err) {
    return open_iscsi_disconnect(step->path, err);
}

static bool disconnect_nvme(const struct undo_step *step, struct error *err) {
    return nvme_tcp_disconnect(step->path, err);
}

static bool withdraw_nvme(const struct undo_step *step, struct error *err) {
    return nvmet_withdraw(step->path, step->detail, step->number, err);
}

static const struct {
    const char *name;
    bool (*run)(const struct undo_step *step, struct error *err);
} kinds[UNDO_KINDS] = {
    [UNDO_MOUNT] = {"mount", unmount},
    [UNDO_TREE] = {"tree", remove_tree},
    [UNDO_CGROUP] = {"cgroup", remove_cgroup},
    [UNDO_CGROUP_LEAF] = {"cgroup-leaf", dissolve_leaf},
    [UNDO_CGROUP_CONTROLLERS] = {"cgroup-controllers", disable_controllers},
    [UNDO_WRITE_CACHE] = {"write-cache", restore_write_cache},
    [UNDO_FUSE] = {"fuse", unmount_fuse},
    [UNDO_ISCSI] = {"iscsi", log_out},
    [UNDO_NVME_CONNECTION] = {"nvme-connection", disconnect_nvme},
    [UNDO_NVME_EXPORT] = {"nvme-export", withdraw_nvme},
};

static int is_step(const struct dirent *entry) {
    return !strchr(entry->d_name, '.');
}

/* The steps' paths, oldest first, then NULL. */
static const char **list_steps(const char *state_dir, size_t *count, struct arena *arena) {
    struct dirent **entries = NULL;
    const char *folder = arena_printf(arena, "%s/undo", state_dir);
    int found = scandir(folder, &entries, is_step, alphasort);
    *count = found > 0 ? (size_t)found : 0;
    const char **paths = arena_alloc(arena, *count + 1, sizeof *paths);
    for (size_t i = 0; i < *count; i++) {
        paths[i] = arena_printf(arena, "%s/%s", folder, entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
    return paths;
}

bool undo_add(const char *state_dir, const char *owner, struct undo_step step, struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    size_t count;
    const char **paths = list_steps(state_dir, &count, &arena);
    uint64_t last = count ? strtoull(strrchr(paths[count - 1], '/') + 1, NULL, 10) : 0;
    json_auto_t *json = json_pack(STEP_SHAPE, "format", FORMAT, "owner", owner, "kind",
                                  kinds[step.kind].name, "path", step.path, "detail",
                                  step.detail ? step.detail : "", "number", step.number);
    if (!json)
        return error_set(err, "the path %s is not UTF-8", step.path);
    const char *text = arena_own(&arena, json_dumps(json, 0));
    /* The process id keeps apart steps that the agent and its jobs add at one moment. */
    const char *path =
        arena_printf(&arena, "%s/undo/%09" PRIu64 "-%d", state_dir, last + 1, getpid());
    return file_replace(path, text, strlen(text), 0600, err);
}

static bool run_step(const char *path, const char *owner, struct error *err) {
    json_auto_t *json = json_load_file(path, 0, NULL);
    if (!json && access(path, F_OK) != 0 && errno == ENOENT)
        return true;
    struct undo_step step = {0};
    const char *its_owner, *kind;
    int format;
    if (json_unpack(json, STEP_SHAPE, "format", &format, "owner", &its_owner, "kind", &kind, "path",
                    &step.path, "detail", &step.detail, "number", &step.number) != 0 ||
        format != FORMAT)
        return owner || error_set(err, "cannot read %s; undo it by hand and remove it", path);
    if (owner && !string_equal(owner, its_owner))
        return true;
    for (size_t i = 0; i < UNDO_KINDS; i++)
        if (string_equal(kind, kinds[i].name))
            return kinds[i].run(&step, err) && file_remove_tree(path, err);
    return error_set(err, "%s is from a later version; undo it by hand and remove it", path);
}

bool undo_run(const char *state_dir, const char *owner, struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    CLEANUP(buffer_release) struct buffer failures = {0};
    size_t count;
    const char **paths = list_steps(state_dir, &count, &arena);
    while (count-- > 0)
        if (!run_step(paths[count], owner, err))
            buffer_printf(&failures, "%s%s", failures.length ? "; " : "", err->message);
    return failures.length == 0 || error_set(err, "left behind: %s", failures.data);
}
