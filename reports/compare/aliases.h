/* Private things, such as host names and serial numbers, and the alias that stands for each in
 * published text: "[host-1]", "[address-2]" and so on. Add them all before replacing any. */
#pragma once

enum alias_kind {
    ALIAS_HOST,
    ALIAS_ADDRESS,
    ALIAS_SERIAL,
    ALIAS_USER,
    ALIAS_PATH,
    ALIAS_PRIVATE,
    ALIAS_KINDS
};

struct aliases;

struct aliases *aliases_new(void);
void aliases_free(struct aliases *aliases);

void aliases_add(struct aliases *aliases, enum alias_kind kind, const char *text);
/* A name or an address, with or without a port. A machine goes by its first label too. */
void aliases_add_host(struct aliases *aliases, const char *text);
/* Adds whatever in the text has the form of a host, an address, an account, a serial or a path. */
void aliases_add_found(struct aliases *aliases, const char *text);

/* The text with an alias wherever a private thing stands as a word. The caller frees it. */
char *aliases_replace(const struct aliases *aliases, const char *text);
