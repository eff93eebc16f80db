#include "reports/compare/aliases.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <jansson.h>
#include <regex.h>
#include <stdlib.h>
#include <strings.h>

#include "common/buffer.h"
#include "common/memory.h"

#define NAME "[[:alnum:]]([[:alnum:]_.-]*[[:alnum:]])?"
#define PATH_PART "[^][/[:space:]'\",;:()]*[^][/[:space:]'\",;:().]"
#define HEX "[[:xdigit:]]"

/* The private thing is the second group. */
static const struct form {
    enum alias_kind kind;
    const char *pattern;
} forms[] = {
    {ALIAS_USER, "(://)([^/@[:space:]]+)@"},
    {ALIAS_HOST, "(://|@)(" NAME ")([^@[:alnum:]_.:-]|\\.?$|\\. |:[0-9]*([^@[:alnum:]]|$))"},
    {ALIAS_USER, "(\\b)(" NAME ")@[[:alnum:]]"},
    {ALIAS_USER, "(/home/|/Users/)([^/[:space:]]+)"},
    {ALIAS_PATH, "(^|[[:space:](='\"])((~|\\.{0,2})/" PATH_PART "(/" PATH_PART ")*)"},
    {ALIAS_PATH, "(^|[[:space:](='\"])((" PATH_PART "/)+" PATH_PART "\\.[[:alpha:]]+)"},
    {ALIAS_HOST, "(resolve host:? )(" NAME ")"},
    {ALIAS_HOST, "(\\bto )(" NAME ") port [0-9]"},
    {ALIAS_HOST, "(^|[[:space:](='\"])([[:alpha:]][[:alnum:].-]*):[0-9]{4,5}\\b"},
    {ALIAS_HOST,
     "(\\b)(([[:alnum:]-]+\\.)+(com|net|org|edu|gov|io|local|localdomain|lan|internal|corp|"
     "home|arpa|example|test))($|[^[:alnum:]_.-]|\\.$|\\. )"},
    {ALIAS_ADDRESS, "(^|[^0-9.])([0-9]{1,3}(\\.[0-9]{1,3}){3})($|[^0-9.]|\\.$|\\.[^0-9])"},
    {ALIAS_ADDRESS,
     "(^|[^[:alnum:]])((" HEX "{1,4}|:)(:" HEX "{0,4}){1,7}" HEX "|(" HEX "{1,4}:)+:)"},
    {ALIAS_ADDRESS, "(\\b)(" HEX "{2}(-" HEX "{2}){5}|(enx|wlx)" HEX "{12})\\b"},
    {ALIAS_ADDRESS, "(\\b)([in]qn\\.[0-9]{4}-[0-9]{2}\\.[[:alnum:]_.:-]*[[:alnum:]])"},
    {ALIAS_SERIAL, "(/dev/disk/by-[a-z]+/)([[:alnum:]_.:-]*[[:alnum:]])"},
    {ALIAS_SERIAL, "(\\b)(" HEX "{8}(-" HEX "{4}){3}-" HEX "{12})\\b"},
};

struct private_thing {
    const char *text, *alias;
    size_t length;
    bool anywhere; /* too peculiar to be part of an innocent word */
};

struct aliases {
    regex_t patterns[COUNT_OF(forms)];
    struct private_thing *items; /* the longest first */
    size_t count;
    unsigned numbers[ALIAS_KINDS];
    json_t *searched; /* texts repeat, and the patterns are slow */
    struct arena arena;
};

static void add_thing(struct aliases *aliases, enum alias_kind kind, const char *text,
                      size_t length) {
    static const char *const kinds[] = {"host", "address", "serial", "user", "path", "private"};
    size_t place = 0;
    for (; place < aliases->count && aliases->items[place].length >= length; place++)
        if (aliases->items[place].length == length &&
            strncasecmp(aliases->items[place].text, text, length) == 0)
            return;
    if (length == 0)
        return;
    ARRAY_PUSH(aliases->items, aliases->count)->length = 0;
    struct private_thing *thing = &aliases->items[place];
    memmove(thing + 1, thing, (aliases->count - 1 - place) * sizeof *thing);
    *thing = (struct private_thing){
        .text = arena_own(&aliases->arena, xstrndup(text, length)),
        .alias = arena_printf(&aliases->arena, "[%s-%u]", kinds[kind], ++aliases->numbers[kind]),
        .length = length,
        .anywhere = kind == ALIAS_SERIAL && length >= 6};
}

static void add_host(struct aliases *aliases, const char *name) {
    bool numeric = !name[strspn(name, "0123456789.")];
    if (numeric && !strchr(name, '.'))
        return;
    add_thing(aliases, numeric ? ALIAS_ADDRESS : ALIAS_HOST, name, strlen(name));
    if (!numeric && strcspn(name, ".") > strspn(name, "0123456789"))
        add_thing(aliases, ALIAS_HOST, name, strcspn(name, "."));
}

/* Times of day and RocksDB's options have colons too. */
static bool is_address(const char *text) {
    struct in6_addr address;
    bool hardware = strlen(text) == 17 && text[2] == ':' && text[14] == ':';
    return text[strspn(text, "0123456789abcdefABCDEF:")] || hardware ||
           inet_pton(AF_INET6, text, &address) == 1;
}

/* Such as /dev/nvme0n1; but a name in a folder of /dev may be a serial or a volume's label. */
static bool is_on_every_machine(const char *path) {
    return string_starts_with(path, "/dev/") && !strchr(path + strlen("/dev/"), '/');
}

void aliases_add(struct aliases *aliases, enum alias_kind kind, const char *text) {
    add_thing(aliases, kind, text, strlen(text));
}

void aliases_add_host(struct aliases *aliases, const char *text) {
    const char *colon = strchr(text, ':');
    bool has_port = colon && colon == strrchr(text, ':');
    AUTO_FREE char *name = xstrndup(text, has_port ? (size_t)(colon - text) : strlen(text));
    aliases_add_found(aliases, name);
    if (!colon || has_port)
        add_host(aliases, name);
}

void aliases_add_found(struct aliases *aliases, const char *text) {
    if (json_object_get(aliases->searched, text))
        return;
    json_object_set_new(aliases->searched, text, json_true());
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        regmatch_t groups[3];
        for (const char *rest = text;
             regexec(&aliases->patterns[i], rest, 3, groups, rest == text ? 0 : REG_NOTBOL) == 0;
             rest += groups[2].rm_eo) {
            size_t length = (size_t)(groups[2].rm_eo - groups[2].rm_so);
            AUTO_FREE char *found = xstrndup(rest + groups[2].rm_so, length);
            if (forms[i].kind == ALIAS_HOST)
                add_host(aliases, found);
            else if ((forms[i].kind != ALIAS_ADDRESS || is_address(found)) &&
                     (forms[i].kind != ALIAS_PATH || !is_on_every_machine(found)))
                add_thing(aliases, forms[i].kind, found, length);
        }
    }
}

static const struct private_thing *thing_at(const struct aliases *aliases, const char *text,
                                            const char *at) {
    bool inside_word = at > text && isalnum((unsigned char)at[-1]);
    for (size_t i = 0; i < aliases->count; i++) {
        const struct private_thing *thing = &aliases->items[i];
        if ((thing->anywhere || !inside_word) && strncasecmp(at, thing->text, thing->length) == 0 &&
            (thing->anywhere || !isalnum((unsigned char)at[thing->length])))
            return thing;
    }
    return NULL;
}

char *aliases_replace(const struct aliases *aliases, const char *text) {
    struct buffer out = {0};
    for (const char *at = text; *at;) {
        const struct private_thing *thing = thing_at(aliases, text, at);
        buffer_append(&out, thing ? thing->alias : at, thing ? strlen(thing->alias) : 1);
        at += thing ? thing->length : 1;
    }
    return buffer_take(&out);
}

struct aliases *aliases_new(void) {
    struct aliases *aliases = xcalloc(1, sizeof *aliases);
    aliases->searched = json_object();
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        if (regcomp(&aliases->patterns[i], forms[i].pattern, REG_EXTENDED | REG_ICASE) != 0)
            abort();
    return aliases;
}

void aliases_free(struct aliases *aliases) {
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        regfree(&aliases->patterns[i]);
    free(aliases->items);
    json_decref(aliases->searched);
    arena_release(&aliases->arena);
    free(aliases);
}
