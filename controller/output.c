#include "controller/output.h"

#include <fcntl.h>
#include <jansson.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/file.h"
#include "common/inputs.h"
#include "common/memory.h"

struct existing_file {
    const char *dir;
    const char *data;
    size_t length;
};

static bool folder_has(const char *dir, const char *name) {
    AUTO_FREE char *path = xasprintf("%s/%s", dir, name);
    return access(path, F_OK) == 0;
}

static bool is_our_page(const struct existing_file *file) {
    static const char footer[] = "\n<footer>Written by mbwu ";
    return memmem(file->data, file->length, footer, strlen(footer)) != NULL;
}

/* A copy of the table on its own, away from the results that it was made from, is the user's. */
static bool is_our_table(const struct existing_file *file) {
    static const char header[] = "platform,setup,valid,media,threads,wops,wops_low,wops_high,";
    return file->length > strlen(header) && memcmp(file->data, header, strlen(header)) == 0 &&
           (folder_has(file->dir, "results.json") || folder_has(file->dir, "records.db"));
}

/* Beside a run's records, results that are no longer JSON are ours, damaged, and to be rebuilt. */
static bool are_our_results(const struct existing_file *file) {
    json_auto_t *root = json_loadb(file->data, file->length, 0, NULL);
    if (!root)
        return folder_has(file->dir, "records.db");
    return json_is_integer(json_object_get(root, "format")) &&
           ((json_object_get(root, "unit") && json_object_get(root, "savings")) ||
            string_equal(json_string_value(json_object_get(root, "kind")), "pts"));
}

static bool is_our_break_even(const struct existing_file *file) {
    json_auto_t *root = json_loadb(file->data, file->length, 0, NULL);
    return json_is_integer(json_object_get(root, "format")) && json_object_get(root, "bep");
}

static const struct {
    const char *name;
    bool (*is_ours)(const struct existing_file *file);
} recognisers[] = {
    {"results.json", are_our_results}, {"results.csv", is_our_table},
    {"report.html", is_our_page},      {"index.html", is_our_page},
    {"bep.json", is_our_break_even},
};

/* The file is mapped rather than read, because whatever file_read reads counts as an input. */
static bool mbwu_wrote(const char *dir, const char *name, const char *path, size_t length) {
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    void *data = fd < 0 ? MAP_FAILED : mmap(NULL, length, PROT_READ, MAP_PRIVATE, fd, 0);
    if (data == MAP_FAILED)
        return false;
    struct existing_file file = {.dir = dir, .data = data, .length = length};
    bool ours = false;
    for (size_t i = 0; i < COUNT_OF(recognisers); i++)
        if (string_equal(name, recognisers[i].name))
            ours = recognisers[i].is_ours(&file);
    munmap(data, length);
    return ours;
}

bool output_check(const char *dir, const char *name, struct error *err) {
    AUTO_FREE char *path = xasprintf("%s/%s", dir, name);
    struct stat status;
    if (lstat(path, &status) != 0)
        return true;
    if (!inputs_check_output(path, err))
        return false;
    /* A crash can leave one of our files empty, and replacing an empty file loses nothing. */
    if (stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
        (status.st_size == 0 || mbwu_wrote(dir, name, path, (size_t)status.st_size)))
        return true;
    return error_input(err,
                       "%s was not written by mbwu, and would be replaced; move it away, or give "
                       "-o another folder",
                       path);
}

bool output_check_report(const char *dir, struct error *err) {
    return output_check(dir, "results.json", err) && output_check(dir, "results.csv", err) &&
           output_check(dir, "report.html", err);
}

bool output_write(const char *dir, const char *name, const struct buffer *text, struct error *err) {
    AUTO_FREE char *path = xasprintf("%s/%s", dir, name);
    return output_check(dir, name, err) && file_make_folders(dir, 0777, err) &&
           file_replace(path, buffer_text(text), text->length, 0644, err);
}
