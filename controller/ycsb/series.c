#include "controller/ycsb/series.h"

#include <fcntl.h>
#include <stdio.h>

#include "common/file.h"
#include "common/inputs.h"

bool series_write_file(const char *path, bool replace, const struct buffer *text,
                       struct error *err) {
    if (!path) {
        fwrite(buffer_text(text), 1, text->length, stdout);
        return fflush(stdout) == 0 || error_system(err, "cannot write to standard output");
    }
    if (!inputs_check_output(path, err))
        return false;
    AUTO_CLOSE int fd =
        open(path, O_WRONLY | O_CREAT | O_CLOEXEC | (replace ? O_TRUNC : O_APPEND), 0666);
    return (fd >= 0 && file_write_all(fd, text->data, text->length)) ||
           error_system(err, "cannot write %s", path);
}
