#include "common/inputs.h"

#include <pthread.h>
#include <sys/stat.h>

#include "common/memory.h"

struct input_file {
    dev_t device;
    ino_t inode;
    char *path;
};

static struct {
    pthread_mutex_t lock;
    bool tracking;
    struct input_file *files;
    size_t count;
} inputs = {.lock = PTHREAD_MUTEX_INITIALIZER};

void inputs_track(void) {
    inputs.tracking = true;
}

void inputs_add(const char *path) {
    struct stat status;
    if (!inputs.tracking || stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return;
    pthread_mutex_lock(&inputs.lock);
    *ARRAY_PUSH(inputs.files, inputs.count) =
        (struct input_file){.device = status.st_dev, .inode = status.st_ino, .path = xstrdup(path)};
    pthread_mutex_unlock(&inputs.lock);
}

bool inputs_check_output(const char *path, struct error *err) {
    struct stat status;
    if (stat(path, &status) != 0)
        return true;
    const char *input = NULL;
    pthread_mutex_lock(&inputs.lock);
    for (size_t i = 0; i < inputs.count && !input; i++)
        if (inputs.files[i].device == status.st_dev && inputs.files[i].inode == status.st_ino)
            input = inputs.files[i].path;
    pthread_mutex_unlock(&inputs.lock);
    return !input || error_input(err, "writing %s would replace the input %s; name another output",
                                 path, input);
}
