#include "agent/sampling/collectd_child.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/process.h"

#define CONFIG_FILE "collectd.conf"
#define TYPES_FILE "/usr/share/collectd/types.db"
#define PIPE_BYTES (1 << 20)
#define CHUNK_BYTES 16384
#define LOG_KEPT_BYTES 700
/* Enough that a few hung plugins of the lab's leave one for the stock plugins. */
#define READ_THREADS_WITH_INCLUDE 16

/* collectd passes the paths of its configuration files through wordexp(3). */
static char *protect_from_expansion(const char *path) {
    struct buffer word = {0};
    for (const char *c = path; *c; c++) {
        if (strchr(" \t|&;<>(){}$`\\\"'*?[]~#", *c))
            buffer_append_text(&word, "\\");
        buffer_append(&word, c, 1);
    }
    return buffer_take(&word);
}

static bool append_path(struct buffer *text, const char *key, const char *path, struct error *err) {
    if (strpbrk(path, "\r\n"))
        return error_input(err, "collectd cannot use a path with a line break in it: %s", path);
    buffer_printf(text, "%s \"", key);
    for (const char *c = path; *c; c++)
        buffer_printf(text, "%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
    buffer_append_text(text, "\"\n");
    return true;
}

/* A bundle has collectd's plugins and types in this folder. NULL if this is no bundle. */
static char *bundled_folder(void) {
    AUTO_FREE char *folder = process_path_beside_self("../lib/mbwu/collectd");
    return realpath(folder, NULL);
}

/* The stock types are named, since a TypesDB line of the lab's would otherwise displace them. */
static bool append_stock_paths(struct buffer *text, struct error *err) {
    AUTO_FREE char *bundled = bundled_folder();
    AUTO_FREE char *types = bundled ? xasprintf("%s/types.db", bundled) : xstrdup(TYPES_FILE);
    return (!bundled || append_path(text, "PluginDir", bundled, err)) &&
           (access(types, R_OK) != 0 || append_path(text, "TypesDB", types, err));
}

static bool append_include(struct buffer *text, const char *include, struct error *err) {
    AUTO_FREE char *path = realpath(include, NULL);
    if (!path || access(path, R_OK) != 0) {
        error_system(err, "cannot read the collectd configuration %s", include);
        err->status = EXIT_BAD_INPUT;
        return false;
    }
    AUTO_FREE char *word = protect_from_expansion(path);
    return append_path(text, "Include", word, err);
}

/* collectd refuses a plugin that is a symbolic link, so links are followed here. */
static bool append_our_plugin(struct buffer *text, const char *folder, struct error *err) {
    AUTO_FREE char *usual = process_path_beside_self("../lib/mbwu/mbwu.so");
    AUTO_FREE char *other = process_path_beside_self("../lib/mbwu.so");
    AUTO_FREE char *path = realpath(access(usual, R_OK) == 0 ? usual : other, NULL);
    if (!path)
        return error_set(err, "cannot find the collectd plugin %s; `make install` puts it there",
                         usual);
    *strrchr(path, '/') = '\0';
    if (!append_path(text, "PluginDir", path, err))
        return false;
    buffer_append_text(text, "LoadPlugin mbwu\n<Plugin mbwu>\n");
    bool ok = append_path(text, "  AgentFolder", folder, err);
    buffer_append_text(text, "</Plugin>\n");
    return ok;
}

/* What the series depend on comes after the lab's file, and so wins. One write thread keeps the
 * values in order. MaxReadInterval turns off the back-off after a failed read. */
bool collectd_child_configure(const struct sampler_config *config, const char *folder,
                              struct error *err) {
    CLEANUP(buffer_release) struct buffer text = {0};
    double seconds = clock_seconds(config->interval_ns);
    if (!append_stock_paths(&text, err))
        return false;
    buffer_printf(&text,
                  "FQDNLookup false\nInterval %.6f\nReadThreads %d\n"
                  "LoadPlugin cpu\nLoadPlugin memory\nLoadPlugin disk\nLoadPlugin interface\n",
                  seconds, config->collectd_include ? READ_THREADS_WITH_INCLUDE : 1);
    if (!append_path(&text, "BaseDir", folder, err) ||
        (config->collectd_include && !append_include(&text, config->collectd_include, err)))
        return false;
    buffer_printf(&text,
                  "MaxReadInterval %.6f\nWriteThreads 1\n"
                  "WriteQueueLimitHigh 20000\nWriteQueueLimitLow 20000\n"
                  "<Plugin cpu>\n  ReportByCpu true\n  ReportByState true\n"
                  "  ValuesPercentage false\n  ReportGuestState false\n</Plugin>\n"
                  "<Plugin memory>\n  ValuesAbsolute true\n</Plugin>\n"
                  "<Plugin interface>\n  ReportInactive false\n</Plugin>\n",
                  seconds);
    AUTO_FREE char *path = xasprintf("%s/" CONFIG_FILE, folder);
    return append_our_plugin(&text, folder, err) &&
           file_replace(path, text.data, text.length, 0600, err);
}

static bool open_pipe(int *reader, int *writer, struct error *err) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return error_system(err, "cannot start collectd");
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    *reader = ends[0];
    *writer = ends[1];
    return true;
}

bool collectd_child_start(struct collectd_child *child, const char *folder, struct error *err) {
    AUTO_FREE char *program = process_find("collectd");
    if (!program)
        return error_set(err, "sampling needs collectd, which is not installed; install it with: "
                              "apt-get install collectd-core");
    AUTO_CLOSE int samples_reader = -1, samples_writer = -1, log_reader = -1, log_writer = -1;
    if (!open_pipe(&samples_reader, &samples_writer, err) ||
        !open_pipe(&log_reader, &log_writer, err))
        return false;
    fcntl(samples_reader, F_SETPIPE_SZ, PIPE_BYTES); /* if refused, the plugin waits more often */
    AUTO_FREE char *path = xasprintf("%s/" CONFIG_FILE, folder);
    AUTO_FREE char *word = protect_from_expansion(path);
    struct process_options options = {.argv = (const char *[]){program, "-f", "-C", word, NULL},
                                      .output_fd = log_writer,
                                      .error_fd = log_writer,
                                      .extra_fd = samples_writer};
    pid_t pid = process_spawn(&options, err);
    if (pid < 0)
        return false;
    *child = (struct collectd_child){pid, samples_reader, log_reader, {0}, {0}};
    samples_reader = log_reader = -1;
    return true;
}

static void read_available(int fd, struct buffer *out) {
    ssize_t got = CHUNK_BYTES;
    for (size_t total = 0; got == CHUNK_BYTES && total < PIPE_BYTES; total += CHUNK_BYTES)
        if ((got = read(fd, buffer_reserve(out, CHUNK_BYTES), CHUNK_BYTES)) >= 0)
            buffer_commit(out, (size_t)got);
        else
            buffer_commit(out, 0);
}

/* A parse error goes on to quote the lab's file, which may hold passwords, at a line number that
 * counts our file's lines too. */
static char *last_words(const struct buffer *log) {
    AUTO_FREE char *copy = xstrdup(buffer_text(log));
    struct buffer words = {0};
    for (char *rest = copy, *line; (line = strsep(&rest, "\n"));) {
        char *quotation = string_starts_with(line, "Parse error") ? strstr(line, ", line ") : NULL;
        if (quotation)
            *quotation = '\0';
        if (*line && !strstr(line, "successfully loaded"))
            buffer_printf(&words, "%s%s", words.length ? "; " : ": ", line);
    }
    return buffer_take(&words);
}

bool collectd_child_drain(struct collectd_child *child, struct error *err) {
    int status = 0;
    bool ended = waitpid(child->pid, &status, WNOHANG) != 0;
    read_available(child->samples_fd, &child->samples);
    read_available(child->log_fd, &child->log);
    while (child->log.length > LOG_KEPT_BYTES) {
        const char *end = memchr(child->log.data, '\n', child->log.length);
        buffer_consume(&child->log, end ? (size_t)(end + 1 - child->log.data) : child->log.length);
    }
    if (!ended)
        return true;
    AUTO_FREE char *ending = process_describe_status(status);
    AUTO_FREE char *words = last_words(&child->log);
    child->pid = -1;
    return error_set(err, "collectd %s%s", ending, words);
}

void collectd_child_stop(struct collectd_child *child, int64_t grace_ns) {
    if (child->pid == 0)
        return;
    /* Closed first, so that a plugin waiting to write gives up. */
    cleanup_close(&child->samples_fd);
    cleanup_close(&child->log_fd);
    int status;
    if (child->pid > 0)
        process_stop(child->pid, grace_ns, &status);
    buffer_release(&child->samples);
    buffer_release(&child->log);
    *child = (struct collectd_child){0};
}
