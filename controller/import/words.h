/* The words of a heading or a title, however it joins them: power_mW, PkgWatt, "Power (W)". */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define MAX_WORDS 32

struct words {
    char at[MAX_WORDS][24]; /* as written; a number and the sign % are words too */
    size_t count;
};

struct words words_split(const char *text);
/* Whether the word, in any letter case, is in `list` ("|cost|price|"). */
bool word_is(const char *word, const char *list);
/* The same for any of the words of `text`. */
bool words_include(const char *text, const char *list);
