#include "common/redact.h"

#include <ctype.h>
#include <strings.h>

#include "common/buffer.h"
#include "common/memory.h"

#define BLANKS " \t\r\n"
#define MAX_NAME_BYTES 200

static bool ends_with(const char *text, const char *end) {
    return strlen(text) >= strlen(end) && string_equal(text + strlen(text) - strlen(end), end);
}

static bool ends_with_any(const char *text, const char *const *ends) {
    while (*ends && !ends_with(text, *ends))
        ends++;
    return *ends != NULL;
}

/* The name's letters in lower case, with a space before each word: " db auth token". */
static char *words_of(const char *name) {
    struct buffer words = {0};
    for (const unsigned char *at = (const unsigned char *)name; *at; at++) {
        bool first = at == (const unsigned char *)name || !isalpha(at[-1]);
        if (isalpha(*at))
            buffer_printf(&words, "%s%c", first || (isupper(*at) && islower(at[-1])) ? " " : "",
                          tolower(*at));
    }
    return buffer_take(&words);
}

bool redact_is_secret_name(const char *name) {
    static const char *const anywhere[] = {"password", "passwd",     "passphrase", "pass phrase",
                                           "secret",   "credential", "token ",     NULL};
    static const char *const endings[] = {
        "token",      " pass",     "requirepass", "storepass",   "keypass",        "dbpass",
        "pwd",        " pw",       " auth",       "masterauth",  "authorization",  "apikey",
        "api key",    "accesskey", "access key",  "privatekey",  "private key",    "account key",
        "accountkey", "auth key",  "master key",  "primary key", "encryption key", " sig",
        "signature",  NULL};
    static const char *const places[] = {"file", "path", " dir", NULL};
    AUTO_FREE char *words = words_of(name);
    if (ends_with_any(words, places))
        return false;
    for (const char *const *part = anywhere; *part; part++)
        if (strstr(words, *part))
            return true;
    return ends_with_any(words, endings);
}

struct span {
    const char *start, *end; /* `start` is NULL if there is none */
};

/* `login` follows "://". People write passwords with @ and / in them unescaped, so the last @ ends
 * it, unless a path has plainly begun before. A login without a colon is a token, or as good as
 * one.
 */
static struct span find_url_password(const char *login) {
    size_t length = strcspn(login, BLANKS);
    const char *next_url = memmem(login, length, "://", strlen("://"));
    const char *at = memrchr(login, '@', next_url ? (size_t)(next_url - login) : length);
    if (!at)
        return (struct span){0};
    const char *colon = memchr(login, ':', (size_t)(at - login));
    const char *path = login + strcspn(login, "/?");
    if (path < at) {
        bool has_password =
            *login != '[' && colon && colon < path &&
            (colon + 1 == path || colon + 1 + strspn(colon + 1, "0123456789") != path);
        if (!has_password) /* any login ends before the path */
            at = memrchr(login, '@', (size_t)(path - login));
    }
    if (!at)
        return (struct span){0};
    return (struct span){colon && colon < at ? colon + 1 : login, at};
}

static bool is_name_character(char letter) {
    return isalnum((unsigned char)letter) || letter == '_' || letter == '-' || letter == '.';
}

/* `equals` points at the = of NAME=VALUE. The value may be in quotes or braces. */
static struct span find_named_secret(const char *text, const char *equals) {
    const char *name_end = equals;
    while (name_end > text && name_end[-1] == ' ')
        name_end--;
    const char *name_start = name_end;
    while (name_start > text && name_end - name_start < MAX_NAME_BYTES &&
           is_name_character(name_start[-1]))
        name_start--;
    AUTO_FREE char *name = xstrndup(name_start, (size_t)(name_end - name_start));
    if (!redact_is_secret_name(name))
        return (struct span){0};
    const char *value = equals + 1 + (name_end < equals ? strspn(equals + 1, " ") : 0);
    const char *close = NULL;
    if (*value == '"' || *value == '\'' || *value == '{')
        close = strchr(value + 1, *value == '{' ? '}' : *value);
    if (close)
        return (struct span){value + 1, close};
    return (struct span){value, value + strcspn(value, BLANKS "&;")};
}

char *redact_text(const char *text) {
    struct buffer out = {0};
    const char *copied = text;
    for (const char *at = text; (at = strpbrk(at, "=:"));) {
        struct span secret = {0};
        if (*at == '=')
            secret = find_named_secret(copied, at);
        else if (string_starts_with(at, "://"))
            secret = find_url_password(at + strlen("://"));
        at++;
        if (secret.start == secret.end)
            continue;
        buffer_append(&out, copied, (size_t)(secret.start - copied));
        buffer_append_text(&out, REDACTED);
        at = copied = secret.end;
    }
    buffer_append_text(&out, copied);
    return buffer_take(&out);
}

char *redact_value(const char *name, const char *value) {
    return *value && redact_is_secret_name(name) ? xstrdup(REDACTED) : redact_text(value);
}

/* A list's items go by the list's name. An object's name says nothing of what is in it, since a
 * platform may be called anything. */
static bool redact_named(const char *name, json_t *value) {
    bool changed = false;
    if (json_is_string(value)) {
        AUTO_FREE char *clean = redact_value(name, json_string_value(value));
        changed = !string_equal(clean, json_string_value(value));
        if (changed)
            json_string_set_nocheck(value, clean);
    }
    for (size_t i = 0; i < json_array_size(value); i++)
        changed |= redact_named(name, json_array_get(value, i));
    const char *key;
    json_t *child;
    json_object_foreach(value, key, child) {
        changed |= redact_named(key, child);
    }
    return changed;
}

bool redact_json(json_t *tree) {
    return redact_named("", tree);
}
