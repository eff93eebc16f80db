#include "controller/import/words.h"

#include <ctype.h>
#include <strings.h>

#include "common/memory.h"

enum character_class { CLASS_NONE, CLASS_LETTER, CLASS_DIGIT, CLASS_PERCENT };

static enum character_class class_of(char c) {
    if (isalpha((unsigned char)c) || c & 0x80)
        return CLASS_LETTER;
    if (isdigit((unsigned char)c))
        return CLASS_DIGIT;
    return c == '%' ? CLASS_PERCENT : CLASS_NONE;
}

/* These stems are words of their own even in "activepower" and "powerkw". */
static bool starts_word(const char *start, const char *at) {
    static const char *const stems[] = {"power", "energy"};
    for (size_t i = 0; i < COUNT_OF(stems); i++) {
        size_t length = strlen(stems[i]);
        if (strncasecmp(at, stems[i], length) == 0 ||
            (at == start + length && strncasecmp(start, stems[i], length) == 0))
            return true;
    }
    const unsigned char *letter = (const unsigned char *)at;
    return class_of(*at) != class_of(*start) || strncasecmp(at, "watt", 4) == 0 ||
           (isupper(letter[0]) &&
            (islower(letter[-1]) || (isupper(letter[-1]) && islower(letter[1]))));
}

/* Copies the next word into `word`, and steps over it. */
static bool next_word(const char **cursor, char *word, size_t size) {
    const char *start = *cursor;
    while (*start && class_of(*start) == CLASS_NONE)
        start++;
    if (!*start)
        return false;
    const char *end = start + 1;
    while (*end && !starts_word(start, end))
        end++;
    size_t length = (size_t)(end - start) < size ? (size_t)(end - start) : size - 1;
    memcpy(word, start, length);
    word[length] = '\0';
    *cursor = end;
    return true;
}

struct words words_split(const char *text) {
    struct words words = {0};
    while (words.count < MAX_WORDS && next_word(&text, words.at[words.count], sizeof *words.at))
        words.count++;
    return words;
}

bool word_is(const char *word, const char *list) {
    size_t length = strlen(word);
    for (; (list = strchr(list, '|')) && *++list;)
        if (strcspn(list, "|") == length && strncasecmp(list, word, length) == 0)
            return true;
    return false;
}

bool words_include(const char *text, const char *list) {
    for (char word[24]; next_word(&text, word, sizeof word);)
        if (word_is(word, list))
            return true;
    return false;
}
