/* mbwuctl pts: precondition a drive of this machine, or run a SNIA test on it. */
#include <stdio.h>

#include "common/interrupt.h"
#include "common/log.h"
#include "common/memory.h"
#include "controller/commands/commands.h"
#include "controller/pts/arguments.h"
#include "controller/pts/folder.h"
#include "precondition/confirm.h"
#include "precondition/write_cache.h"
#include "reports/page/field.h"
#include "reports/pts/pts.h"

/* Every check and question, in the order that lets a refusal change nothing. */
static struct guard *open_drive(const struct pts_arguments *arguments, int *claim_fd,
                                struct error *err) {
    struct guard_request request = {
        .path = arguments->device, .erase_allowed = arguments->erase, .serial = arguments->serial};
    struct guard_findings findings;
    if (!guard_inspect(&request, &findings, err) ||
        !pts_check_device(&arguments->settings, &findings.identity, err) ||
        (arguments->output && !pts_folder_check(arguments->output, err)) ||
        (*claim_fd = guard_claim(&findings.identity, err)) < 0 ||
        !confirm_erase_here(arguments->device, &findings, arguments->yes, arguments->erase_foreign,
                            err))
        return NULL;
    AUTO_FREE char *fingerprint = device_fingerprint(&findings.identity);
    request.fingerprint = fingerprint;
    /* Not what appeared while the user was being asked. */
    request.foreign_confirmed = *findings.foreign != '\0';
    return guard_open(&request, err);
}

/* NULL for no folder. */
static char *choose_folder(const struct pts_arguments *arguments,
                           const struct device_identity *device) {
    const struct pts_test *test = arguments->settings.test;
    if (arguments->output || !test->metric)
        return arguments->output ? xstrdup(arguments->output) : NULL;
    char stamp[32];
    time_t now = time(NULL);
    struct tm fields;
    strftime(stamp, sizeof stamp, "%Y%m%d-%H%M%S", localtime_r(&now, &fields));
    return xasprintf("pts-%s-%s-%s", test->name, device->name, stamp);
}

static bool save(void *dir, const json_t *results, struct error *err) {
    return !dir || pts_folder_save(dir, results, err);
}

static void print_results(const json_t *results, bool json, const char *dir) {
    if (json) {
        AUTO_FREE char *text = pts_dump(results);
        fputs(text, stdout);
        return;
    }
    CLEANUP(buffer_release) struct buffer text = {0};
    pts_view_terminal(results, &text);
    if (dir)
        buffer_printf(&text, "\nReport: %s%sreport.html\n", dir,
                      dir[strlen(dir) - 1] == '/' ? "" : "/");
    fputs(buffer_text(&text), stdout);
}

/* Once the test has begun, the cache is restored and the results are kept whatever happens. */
static int run_test(const struct pts_arguments *arguments, struct guard *guard) {
    const struct device_identity *device = guard_identity(guard);
    AUTO_FREE char *dir = choose_folder(arguments, device);
    AUTO_FREE char *fingerprint = device_fingerprint(device);
    json_auto_t *results = pts_new_results(&arguments->settings, device);
    struct error err;
    enum write_cache cache_before;
    if (!write_cache_get(arguments->device, &cache_before, &err) ||
        (dir && !pts_folder_make(dir, &err)) || !save(dir, results, &err))
        return error_report(&err);
    interrupt_catch();
    bool ok =
        pts_run(&arguments->settings, guard, &(struct pts_observer){save, dir}, results, &err);
    log_status_clear();
    int status = pts_found_unsteady(results) ? EXIT_INVALID_RESULT : EXIT_DONE;
    if (!ok) {
        json_object_set_new(results, "error", field_new_text(err.message));
        status = error_report(&err);
    }
    if (!write_cache_restore(arguments->device, fingerprint, cache_before, &err))
        status = error_report(&err);
    bool saved = save(dir, results, &err);
    if (!saved)
        status = error_report(&err);
    print_results(results, arguments->json, saved ? dir : NULL);
    return status;
}

int command_pts(int argc, char **argv) {
    struct pts_arguments arguments;
    struct error err;
    if (!pts_read_arguments(argc, argv, &arguments, &err))
        return error_report(&err);
    if (arguments.help) {
        fputs(pts_usage, stdout);
        return EXIT_DONE;
    }
    AUTO_CLOSE int claim_fd = -1;
    struct guard *guard = open_drive(&arguments, &claim_fd, &err);
    if (!guard)
        return error_report(&err);
    int status = run_test(&arguments, guard);
    guard_close(guard);
    return status;
}
