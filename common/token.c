#include "common/token.h"

#include "common/text.h"

#define FILE_LIMIT_BYTES 1024
#define SPACE " \t\n"

const char *token_read(const char *path, struct arena *arena, struct error *err) {
    AUTO_FREE char *text = text_read_file(path, FILE_LIMIT_BYTES, err);
    if (!text)
        return NULL;
    const char *start = text + strspn(text, SPACE);
    int length = 0;
    while (start[length] > ' ' && start[length] <= '~')
        length++;
    if (length >= TOKEN_MIN_LENGTH && !start[length + strspn(start + length, SPACE)])
        return arena_printf(arena, "%.*s", length, start);
    error_input(err, "%s: a token is one word of at least %d printable ASCII characters", path,
                TOKEN_MIN_LENGTH);
    return NULL;
}

bool token_matches(const char *expected, const char *offered) {
    size_t expected_length = strlen(expected), offered_length = strlen(offered);
    volatile size_t difference = expected_length ^ offered_length;
    for (size_t i = 0; i < offered_length; i++)
        difference |= (unsigned char)(offered[i] ^ expected[i % (expected_length + 1)]);
    return difference == 0;
}
