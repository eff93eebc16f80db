/* Two passes. The first gathers secrets: the values of fields that are known to hold one, and
 * whatever in any text has the form of one. The second replaces each wherever it stands as a word,
 * so a host that is named once in a URL also goes from a note that gives its bare name.
 *
 * Fields whose words are the format's own are left alone: a machine called "network" must not turn
 * the setup of that name into an alias. */
#include "reports/compare/anonymize.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <regex.h>
#include <stdlib.h>
#include <strings.h>

#include "common/buffer.h"
#include "common/memory.h"
#include "reports/page/field.h"

enum kind { HOST, ADDRESS, SERIAL, USER, KINDS };

#define NAME "[[:alnum:]]([[:alnum:]_.-]*[[:alnum:]])?"
#define HEX "[[:xdigit:]]"

/* The secret is the second group. */
static const struct form {
    enum kind kind;
    const char *pattern;
} forms[] = {
    {USER, "(://)([^/@[:space:]]+)@"},
    {HOST, "(://|@)(" NAME ")([^@[:alnum:]_.:-]|\\.?$|\\. |:[0-9]*([^@[:alnum:]]|$))"},
    {USER, "(\\b)(" NAME ")@[[:alnum:]]"},
    {USER, "(/home/|/Users/)([^/[:space:]]+)"},
    {HOST, "(resolve host:? )(" NAME ")"},
    {HOST, "(\\bto )(" NAME ") port [0-9]"},
    {HOST, "(^|[[:space:](='\"])([[:alpha:]][[:alnum:].-]*):[0-9]{4,5}\\b"},
    {HOST, "(\\b)(([[:alnum:]-]+\\.)+(com|net|org|edu|gov|io|local|localdomain|lan|internal|corp|"
           "home|arpa|example|test))($|[^[:alnum:]_.-]|\\.$|\\. )"},
    {ADDRESS, "(^|[^0-9.])([0-9]{1,3}(\\.[0-9]{1,3}){3})($|[^0-9.]|\\.$|\\.[^0-9])"},
    {ADDRESS, "(^|[^[:alnum:]])((" HEX "{1,4}|:)(:" HEX "{0,4}){1,7}" HEX "|(" HEX "{1,4}:)+:)"},
    {ADDRESS, "(\\b)(" HEX "{2}(-" HEX "{2}){5}|(enx|wlx)" HEX "{12})\\b"},
    {ADDRESS, "(\\b)([in]qn\\.[0-9]{4}-[0-9]{2}\\.[[:alnum:]_.:-]*[[:alnum:]])"},
    {SERIAL, "(/dev/disk/by-[a-z]+/)([[:alnum:]_.:-]*[[:alnum:]])"},
    {SERIAL, "(\\b)(" HEX "{8}(-" HEX "{4}){3}-" HEX "{12})\\b"},
};

struct secret {
    const char *text, *alias;
    size_t length;
    bool anywhere; /* too peculiar to be part of an innocent word */
};

struct secrets {
    regex_t patterns[COUNT_OF(forms)];
    struct secret *items; /* the longest first */
    size_t count;
    unsigned numbers[KINDS];
    json_t *searched; /* texts repeat, and the patterns are slow */
    struct arena arena;
};

static bool is_among(const char *word, const char *const *words) {
    while (*words && !string_equal(word, *words))
        words++;
    return *words != NULL;
}

static bool holds_own_words(const char *key) {
    static const char *const keys[] = {"setup",         "stands_in",       "kind",
                                       "status",        "source",          "labels",
                                       "purpose",       "steady",          "caching",
                                       "bottleneck",    "resource",        "unit",
                                       "group",         "scope",           "power_scope",
                                       "power_source",  "power_unit",      "value_from",
                                       "ci95_basis",    "wops_ci95_basis", "cost_verdict",
                                       "power_verdict", "space_verdict",   "operation",
                                       "started",       "label",           NULL};
    return is_among(key, keys);
}

static void add_secret(struct secrets *secrets, enum kind kind, const char *text, size_t length) {
    static const char *const kinds[] = {"host", "address", "serial", "user"};
    size_t place = 0;
    for (; place < secrets->count && secrets->items[place].length >= length; place++)
        if (secrets->items[place].length == length &&
            strncasecmp(secrets->items[place].text, text, length) == 0)
            return;
    if (length == 0)
        return;
    ARRAY_PUSH(secrets->items, secrets->count)->length = 0;
    struct secret *secret = &secrets->items[place];
    memmove(secret + 1, secret, (secrets->count - 1 - place) * sizeof *secret);
    *secret = (struct secret){
        .text = arena_own(&secrets->arena, xstrndup(text, length)),
        .alias = arena_printf(&secrets->arena, "[%s-%u]", kinds[kind], ++secrets->numbers[kind]),
        .length = length,
        .anywhere = kind == SERIAL && length >= 6};
}

/* A machine goes by its first label too. */
static void add_host(struct secrets *secrets, const char *name) {
    bool numeric = !name[strspn(name, "0123456789.")];
    if (numeric && !strchr(name, '.'))
        return;
    add_secret(secrets, numeric ? ADDRESS : HOST, name, strlen(name));
    if (!numeric && strcspn(name, ".") > strspn(name, "0123456789"))
        add_secret(secrets, HOST, name, strcspn(name, "."));
}

/* Times of day and RocksDB's options have colons too. */
static bool is_address(const char *text) {
    struct in6_addr address;
    bool hardware = strlen(text) == 17 && text[2] == ':' && text[14] == ':';
    return text[strspn(text, "0123456789abcdefABCDEF:")] || hardware ||
           inet_pton(AF_INET6, text, &address) == 1;
}

static void search_text(struct secrets *secrets, const char *text) {
    if (json_object_get(secrets->searched, text))
        return;
    json_object_set_new(secrets->searched, text, json_true());
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        regmatch_t groups[3];
        for (const char *rest = text;
             regexec(&secrets->patterns[i], rest, 3, groups, rest == text ? 0 : REG_NOTBOL) == 0;
             rest += groups[2].rm_eo) {
            size_t length = (size_t)(groups[2].rm_eo - groups[2].rm_so);
            AUTO_FREE char *found = xstrndup(rest + groups[2].rm_so, length);
            if (forms[i].kind == HOST)
                add_host(secrets, found);
            else if (forms[i].kind != ADDRESS || is_address(found))
                add_secret(secrets, forms[i].kind, found, length);
        }
    }
}

static void gather_field(struct secrets *secrets, const char *key, const char *text) {
    const char *last = strrchr(key, '.') ? strrchr(key, '.') + 1 : key;
    if (is_among(last, (const char *const[]){"hostname", "host", NULL}))
        add_host(secrets, text);
    else if (is_among(last, (const char *const[]){"serial", "machine_id", "wwn", NULL}))
        add_secret(secrets, SERIAL, text, strlen(text));
    /* A kernel's version may look like an address. */
    if (!string_equal(key, "kernel"))
        search_text(secrets, text);
}

static void gather(struct secrets *secrets, const char *key, json_t *value) {
    const char *inner;
    json_t *child;
    if (json_is_string(value))
        gather_field(secrets, key, json_string_value(value));
    FOR_EACH (item, value)
        gather(secrets, key, item);
    json_object_foreach(value, inner, child) {
        search_text(secrets, inner);
        gather(secrets, inner, child);
    }
}

static const struct secret *secret_at(const struct secrets *secrets, const char *text,
                                      const char *at) {
    bool inside_word = at > text && isalnum((unsigned char)at[-1]);
    for (size_t i = 0; i < secrets->count; i++) {
        const struct secret *secret = &secrets->items[i];
        if ((secret->anywhere || !inside_word) &&
            strncasecmp(at, secret->text, secret->length) == 0 &&
            (secret->anywhere || !isalnum((unsigned char)at[secret->length])))
            return secret;
    }
    return NULL;
}

static char *scrub_text(const struct secrets *secrets, const char *text) {
    struct buffer out = {0};
    for (const char *at = text; *at;) {
        const struct secret *secret = secret_at(secrets, text, at);
        buffer_append(&out, secret ? secret->alias : at, secret ? strlen(secret->alias) : 1);
        at += secret ? secret->length : 1;
    }
    return buffer_take(&out);
}

/* The keys of a workload's properties are the user's text too. */
static void scrub_keys(const struct secrets *secrets, json_t *object) {
    json_auto_t *before = json_copy(object);
    const char *key;
    json_t *child;
    json_object_clear(object);
    json_object_foreach(before, key, child) {
        AUTO_FREE char *clean = scrub_text(secrets, key);
        json_object_set(object, clean, child);
    }
}

static void scrub(const struct secrets *secrets, json_t *value, bool own_words, bool in_settings) {
    const char *key;
    json_t *child;
    if (json_is_string(value) && !own_words) {
        AUTO_FREE char *clean = scrub_text(secrets, json_string_value(value));
        json_string_set_nocheck(value, clean);
    }
    FOR_EACH (item, value)
        scrub(secrets, item, own_words, in_settings);
    json_object_foreach(value, key, child) {
        scrub(secrets, child, holds_own_words(key) && !in_settings,
              in_settings || string_equal(key, "settings"));
        if (string_equal(key, "properties") && json_is_object(child))
            scrub_keys(secrets, child);
    }
}

void anonymize(json_t *tree) {
    struct secrets secrets = {.searched = json_object()};
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        if (regcomp(&secrets.patterns[i], forms[i].pattern, REG_EXTENDED | REG_ICASE) != 0)
            abort();
    gather(&secrets, "", tree);
    scrub(&secrets, tree, false, false);
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        regfree(&secrets.patterns[i]);
    free(secrets.items);
    json_decref(secrets.searched);
    arena_release(&secrets.arena);
}
