/* One object of a PDU, read by net-snmp's snmpget.
 *
 * Anyone can read a command line, and snmpget takes secrets from nowhere else but a file snmp.conf
 * in a folder. So each read makes a private folder, in which that name is a link to a file in
 * memory that the program inherits. The machine's own snmp.conf is then not read. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "agent/power/program.h"
#include "agent/power/text_protocol.h"
#include "common/clock.h"
#include "common/file.h"

#define DEFAULT_PORT "161"
#define OID_LIMIT_BYTES 180
#define SECRET_LIMIT_BYTES 255
#define MIN_PASSPHRASE_BYTES 8

#define LOGIN_REFUSED                                                             \
    "the PDU refuses the login; check `user`, `password`, `auth`, `privacy` and " \
    "`privacy_password`"

static const struct program_complaint complaints[] = {
    {"Authentication failure", LOGIN_REFUSED, .login_refused = true},
    {"Unknown user name", LOGIN_REFUSED, .login_refused = true},
    {"Unsupported security level", LOGIN_REFUSED, .login_refused = true},
    {"Decryption error", LOGIN_REFUSED, .login_refused = true},
    {"authorizationError", LOGIN_REFUSED, .login_refused = true},
    {"noSuchName", .reason = "the PDU has no object at that `oid`"},
    {"Timeout", .reason = "the PDU does not answer; check `address` and the passwords, since a "
                          "wrong community or privacy password gets no answer"},
    {0}};

static void append_setting(struct buffer *text, const char *key, const char *value) {
    if (!value)
        return;
    buffer_printf(text, "%s \"", key);
    for (const char *c = value; *c; c++)
        buffer_printf(text, *c == '"' || *c == '\\' ? "\\%c" : "%c", *c);
    buffer_append_text(text, "\"\n");
}

static bool write_settings(const struct meter_config *config, int fd) {
    CLEANUP(buffer_release) struct buffer text = {0};
    buffer_printf(&text, "defVersion %s\n", config->version);
    if (config->user) {
        buffer_printf(&text, "defSecurityLevel %s\ndefAuthType %s\n",
                      config->privacy_password ? "authPriv" : "authNoPriv", config->auth);
        if (config->privacy_password)
            buffer_printf(&text, "defPrivType %s\n", config->privacy);
        append_setting(&text, "defSecurityName", config->user);
        append_setting(&text, "defAuthPassphrase", config->password);
        append_setting(&text, "defPrivPassphrase", config->privacy_password);
    } else {
        append_setting(&text, "defCommunity", config->password);
    }
    return file_write_all(fd, text.data, text.length);
}

static bool run_snmpget(const struct meter_config *config, struct meter_program *program,
                        const char *folder, struct buffer *output, struct error *err) {
    AUTO_CLOSE int settings = memfd_create("snmp.conf", MFD_CLOEXEC);
    AUTO_FREE char *link = xasprintf("%s/snmp.conf", folder);
    if (settings < 0 || !write_settings(config, settings) || symlink("/proc/self/fd/3", link) != 0)
        return error_system(err, "cannot write snmpget's settings");
    /* Version 3 makes two requests, and snmpget should give up before it is killed. */
    AUTO_FREE char *wait_s = xasprintf("%.3f", 0.4 * clock_seconds(config->timeout_ns));
    AUTO_FREE char *peer =
        xasprintf("%s:%s", *config->address == '[' ? "udp6" : "udp", config->address);
    AUTO_FREE char *path = xasprintf("SNMPCONFPATH=%s", folder);
    AUTO_FREE char *state = xasprintf("SNMP_PERSISTENT_DIR=%s", folder);
    const char *argv[] = {"snmpget", "-Onev", "-r", "0", "-t", wait_s, peer, config->oid, NULL};
    const char *environment[] = {path, state, "MIBS=", "MIBDIRS=", NULL};
    struct process_options process = {
        .argv = argv, .environment = environment, .extra_fd = settings};
    return meter_run_program(config, &process, complaints, program, output, err);
}

/* snmpget prints "TYPE: VALUE". Some PDUs give a decimal number as a string. */
static bool parse(const char *text, double *value, struct error *err) {
    static const char *const types[] = {"INTEGER: ",       "Gauge32: ",        "Unsigned32: ",
                                        "Opaque: Float: ", "Opaque: Double: ", "STRING: \""};
    if (string_starts_with(text, "No Such"))
        return error_set(err, "the PDU has no object at that `oid`; a scalar's ends in .0");
    if (string_starts_with(text, "Counter"))
        return error_set(err, "that `oid` is a counter; name the outlet's power, not its energy");
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (!string_starts_with(text, types[i]))
            continue;
        const char *number = text + strlen(types[i]);
        char *end;
        *value = strtod(number, &end);
        if (end != number && !strpbrk(number, "xX") && !end[strspn(end, " \"\n")])
            return true;
    }
    return error_set(err, "the object at that `oid` is not a number");
}

static bool read_snmp(const struct meter_config *config, void *state, struct meter_reading *reading,
                      struct error *err) {
    AUTO_FREE char *program = process_find("snmpget");
    if (!program)
        return error_set(err, "snmpget is not installed: apt-get install snmp");
    const char *temporary = getenv("TMPDIR");
    AUTO_FREE char *folder =
        xasprintf("%s/mbwu-snmp-XXXXXX", temporary && *temporary == '/' ? temporary : "/tmp");
    if (!mkdtemp(folder))
        return error_system(err, "cannot make a temporary folder for snmpget");
    CLEANUP(buffer_release) struct buffer output = {0};
    bool ok = run_snmpget(config, state, folder, &output, err);
    struct error ignored;
    file_remove_tree(folder, &ignored);
    meter_set_resource(reading, "OID %s", config->oid);
    return ok && parse(buffer_text(&output), &reading->power, err);
}

static bool is_one_of(const char *text, const char *const *choices) {
    while (*choices && !string_equal(text, *choices))
        choices++;
    return *choices != NULL;
}

static bool is_oid(const char *text) {
    size_t length = strlen(text);
    return length <= OID_LIMIT_BYTES && strspn(text, ".0123456789") == length &&
           strchr(text + 1, '.') && !strstr(text, "..") && text[length - 1] != '.';
}

static bool fits_setting(const char *text, size_t min_bytes) {
    return !text || (strlen(text) >= min_bytes && strlen(text) <= SECRET_LIMIT_BYTES &&
                     !strpbrk(text, "\r\n"));
}

static bool complete_login(struct meter_config *config, struct error *err) {
    static const char *const community_versions[] = {"1", "2c", NULL};
    static const char *const hashes[] = {"MD5",     "SHA",     "SHA-224", "SHA-256",
                                         "SHA-384", "SHA-512", NULL};
    static const char *const ciphers[] = {"DES", "AES", "AES-192", "AES-256", NULL};
    if (!config->password)
        return error_input(err, "give the community, or the password of `user`, as `password` or "
                                "`password_file`");
    config->version = config->version ?: config->user ? "3" : "2c";
    if (config->user ? !string_equal(config->version, "3")
                     : !is_one_of(config->version, community_versions))
        return error_input(err, "`version` is 1 or 2c with a community, and 3 with a `user`");
    if ((!config->user && (config->auth || config->privacy_password)) ||
        (config->privacy && !config->privacy_password))
        return error_input(err, "`auth` and `privacy_password` need a `user`, and `privacy` needs "
                                "`privacy_password`");
    config->auth = config->auth ?: "SHA";
    config->privacy = config->privacy ?: "AES";
    if (!is_one_of(config->auth, hashes) || !is_one_of(config->privacy, ciphers))
        return error_input(err, "`auth` is MD5, SHA, SHA-224, SHA-256, SHA-384 or SHA-512, and "
                                "`privacy` is DES, AES, AES-192 or AES-256");
    size_t min_bytes = config->user ? MIN_PASSPHRASE_BYTES : 1;
    return (fits_setting(config->user, 1) && fits_setting(config->password, min_bytes) &&
            fits_setting(config->privacy_password, min_bytes)) ||
           error_input(err,
                       "a user or a password is one line of up to %d bytes, and a password of "
                       "version 3 has at least %d",
                       SECRET_LIMIT_BYTES, MIN_PASSPHRASE_BYTES);
}

static bool complete(struct meter_config *config, struct arena *arena, struct error *err) {
    if (!is_oid(config->oid))
        return error_input(err,
                           "write `oid` in numbers, in up to %d characters, such as "
                           "1.3.6.1.4.1.318.1.1.26.9.4.3.1.7.3",
                           OID_LIMIT_BYTES);
    return complete_login(config, err) && meter_complete_address(config, DEFAULT_PORT, arena, err);
}

static const struct option_row options[] = {
    METER_OPTION(address, OPTION_TEXT, .required = true, .help = "the PDU, as HOST or HOST:PORT"),
    METER_OPTION(oid, OPTION_TEXT, .required = true,
                 .help = "the outlet's power, as a numeric OID"),
    METER_OPTION(version, OPTION_TEXT, .help = "1, 2c or 3"),
    METER_LOGIN_OPTIONS,
    METER_OPTION(auth, OPTION_TEXT, .help = "the hash of version 3, such as SHA or SHA-256"),
    METER_OPTION(privacy, OPTION_TEXT, .help = "the cipher of version 3, such as AES"),
    METER_OPTION(privacy_password, OPTION_TEXT, .help = "the password for that cipher"),
    METER_QUANTITY_OPTIONS,
    {0}};

const struct meter_type meter_snmp = {.name = "snmp",
                                      .scope = SCOPE_WALL,
                                      .interval = "2s",
                                      .timeout = "5s",
                                      .options = options,
                                      .complete = complete,
                                      .state_bytes = sizeof(struct meter_program),
                                      .retries = true,
                                      .login_refused = meter_program_login_refused,
                                      .read = read_snmp};
