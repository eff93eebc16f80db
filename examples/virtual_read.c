/* Reads a drive's file through a function, as one would read any file.
 *
 *     cc virtual_read.c $(pkg-config --cflags --libs mbwu) -o virtual_read
 *     MBWU_SECRET=$(cat secret) ./virtual_read drive:7421 scratch/app.log grep pattern=ERROR
 */
#include <mbwu/drive.h>
#include <stdlib.h>

static bool copy_stream(struct mbwu_file *file, const char *const *parameters) {
    static char buffer[1 << 16];
    if (mbwu_send_params(file, parameters) < 0)
        return false;
    ssize_t size;
    while ((size = mbwu_vread(file, buffer, sizeof buffer)) > 0)
        fwrite(buffer, 1, (size_t)size, stdout);
    const char *result = size == 0 ? mbwu_vresult(file) : NULL;
    if (result)
        fprintf(stderr, "%s\n", result);
    return result != NULL;
}

int main(int argc, char **argv) {
    if (argc < 4) {
        fputs("Usage: virtual_read HOST:PORT MEDIUM/FILE FUNCTION [NAME=VALUE]...\n", stderr);
        return 2;
    }
    struct mbwu_drive *drive = mbwu_connect(argv[1], getenv("MBWU_SECRET"));
    struct mbwu_virtual *virtual = drive ? mbwu_register(drive, argv[2], argv[3]) : NULL;
    struct mbwu_file *file = virtual ? mbwu_vopen(virtual, O_RDONLY) : NULL;
    bool ok = file && copy_stream(file, (const char *const *)argv + 4);
    if (!ok)
        fprintf(stderr, "%s\n", mbwu_error());
    mbwu_vclose(file, NULL);
    mbwu_unregister(virtual);
    mbwu_disconnect(drive);
    return ok && fflush(stdout) == 0 ? 0 : 1;
}
