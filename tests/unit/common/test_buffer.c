#include "tests/unit/check.h"

#include "common/buffer.h"
#include "common/memory.h"

static void a_buffer_is_always_a_string(void **state) {
    (void)state;
    CLEANUP(buffer_release) struct buffer buffer = {0};
    buffer_consume(&buffer, 0);
    assert_string_equal(buffer_text(&buffer), "");
    for (int i = 0; i < 1000; i++)
        buffer_printf(&buffer, "%03d", i);
    buffer_append(&buffer, NULL, 0);
    buffer_consume(&buffer, 2994);
    memset(buffer_reserve(&buffer, 100), 'x', 100);
    buffer_commit(&buffer, 1);
    AUTO_FREE char *taken = buffer_take(&buffer), *nothing = buffer_take(&buffer);
    assert_string_equal(taken, "998999x");
    assert_string_equal(nothing, "");
}

static void a_copy_never_ends_inside_a_character(void **state) {
    (void)state;
    char text[5];
    string_copy(text, sizeof text, "ab€");
    assert_string_equal(text, "ab");
    string_copy(text, sizeof text, "a€b");
    assert_string_equal(text, "a€");
}

static void pushed_elements_are_zeroed_and_kept(void **state) {
    (void)state;
    AUTO_FREE size_t *items = NULL;
    size_t count = 0;
    while (count < 100) {
        size_t *item = ARRAY_PUSH(items, count);
        *item += count;
    }
    for (size_t i = 0; i < count; i++)
        assert_int_equal(items[i], i + 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_buffer_is_always_a_string),
        cmocka_unit_test(a_copy_never_ends_inside_a_character),
        cmocka_unit_test(pushed_elements_are_zeroed_and_kept),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
