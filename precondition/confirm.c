#include "precondition/confirm.h"

#include <stdio.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "common/memory.h"
#include "common/text.h"
#include "common/units.h"
#include "precondition/guard.h"

static bool given(const char *text) {
    return text && *text;
}

static const char *or_else(const char *text, const char *fallback) {
    return given(text) ? text : fallback;
}

static const char *label_of(const struct confirm_drive *drive) {
    return or_else(drive->path, or_else(drive->name, "a drive"));
}

static void list_drive(const struct confirm_drive *drive) {
    fprintf(stderr, "  %s: %s", or_else(drive->host, "this host"), label_of(drive));
    if (given(drive->name) && given(drive->path))
        fprintf(stderr, " (%s)", drive->name);
    fprintf(stderr, ", model %s, serial %s, %s\n", or_else(drive->model, "unknown"),
            or_else(drive->serial, "unknown"),
            units_format(UNIT_BYTES, (double)drive->size_bytes).text);
    if (given(drive->foreign))
        fprintf(stderr, "    it holds %s, which mbwu did not make\n", drive->foreign);
}

static bool expect_answer(const char *word, struct error *err) {
    char line[256];
    if (!fgets(line, sizeof line, stdin))
        fputc('\n', stderr);
    else if (strcasecmp(text_trim(line), word) == 0)
        return true;
    return error_set(err, "the answer was not '%s', so nothing was erased", word);
}

bool confirm_erase(const struct confirm_drive *drives, size_t count, bool yes, bool erase_foreign,
                   struct error *err) {
    if (count == 0)
        return true;
    fprintf(stderr, "Everything on %s will be erased:\n",
            count == 1 ? "this drive" : "these drives");
    for (size_t i = 0; i < count; i++)
        list_drive(&drives[i]);
    bool terminal = isatty(STDIN_FILENO);
    if (!yes && !terminal)
        return error_input(err, "there is no terminal to ask on, so nothing was erased; check the "
                                "list above and pass --yes");
    if (!yes) {
        fputs("Type 'yes' to go on: ", stderr);
        if (!expect_answer("yes", err))
            return false;
    }
    for (const struct confirm_drive *drive = drives; drive < drives + count; drive++) {
        if (!given(drive->foreign) || erase_foreign)
            continue;
        if (yes)
            return error_input(err,
                               "%s holds %s, which --yes does not cover, so nothing was erased; if "
                               "that may be lost, add --erase-foreign",
                               label_of(drive), drive->foreign);
        fprintf(stderr, "%s on %s holds %s. Type 'erase' to lose it: ", label_of(drive),
                or_else(drive->host, "this host"), drive->foreign);
        if (!expect_answer("erase", err))
            return false;
    }
    return true;
}

bool confirm_erase_here(const char *path, const struct guard_findings *findings, bool yes,
                        bool erase_foreign, struct error *err) {
    const struct device_identity *device = &findings->identity;
    struct utsname system = {0};
    uname(&system);
    struct confirm_drive drive = {.host = system.nodename,
                                  .path = path,
                                  .model = device->model,
                                  .serial = *device->serial ? device->serial : device->wwn,
                                  .size_bytes = device->size_bytes,
                                  .foreign = findings->foreign};
    return confirm_erase(&drive, 1, yes, erase_foreign, err);
}
