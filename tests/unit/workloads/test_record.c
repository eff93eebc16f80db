#include "tests/unit/check.h"

#include "tests/unit/workloads/support.h"
#include "workloads/core.h"
#include "workloads/generators/values.h"

static const struct slice key = {"user6284781860667377211", 23};

static void integrity_values_are_upstreams(void **state) {
    (void)state;
    static const char expected[] =
        "user6284781860667377211:field0:-56807877:2032869390:-165488160:1";
    for (size_t length = 1; length <= 64; length++) {
        AUTO_FREE char *value = xcalloc(length, 1);
        values_fill_checkable(value, length, key, (struct slice){"field0", 6});
        assert_memory_equal(value, expected, length);
    }
}

/* Rebuilds the word that YCSB would have made each six bytes from. Bit 30 reaches no byte. */
static void random_values_are_what_random_words_give_upstream(void **state) {
    (void)state;
    enum { WORDS = 100000 };
    static const unsigned masks[] = {31, 63, 95, 31, 63, 95};
    AUTO_FREE char *bytes = xcalloc(6 * WORDS + VALUES_OVERRUN_BYTES, 1);
    static double agreeing[32][32], following[32];
    uint32_t last = 0;
    values_fill_random(bytes, 6 * WORDS, &(struct random){1});
    for (size_t at = 0; at < 6 * WORDS; at += 6) {
        uint32_t word = 0;
        for (int k = 0; k < 6; k++)
            word |= (uint32_t)(bytes[at + k] - 32) << 5 * k;
        for (int k = 0; k < 6; k++)
            assert_int_equal(bytes[at + k], (word >> 5 * k & masks[k]) + 32);
        for (int a = 0; a < 32; a++) {
            following[a] += !((word ^ last) >> a & 1);
            for (int b = 0; b < a; b++)
                agreeing[a][b] += !((word >> a ^ word >> b) & 1);
        }
        last = word;
    }
    /* Agreeing with bit 30 half of the time is being set half of the time. */
    for (int a = 0; a < 32; a++) {
        assert_near(following[a] / WORDS, a == 30 ? 1 : 0.5, 0.01);
        for (int b = 0; b < a; b++)
            assert_near(agreeing[a][b] / WORDS, 0.5, 0.01);
    }
}

static void the_default_record_is_laid_out_as_upstreams(void **state) {
    (void)state;
    AUTO_WORKLOAD *workload = make_workload("a", "");
    AUTO_FREE char *room = xcalloc(record_room_bytes(&workload->record), 1);
    struct slice record = record_build(&workload->record, key, &(struct random){1}, room);
    assert_int_equal(record.length, 1140);
    for (size_t i = 0; i < 10; i++) {
        char head[] = "\0\0\0\6field?\0\0\0\x64";
        head[9] = "1076983254"[i];
        assert_memory_equal(record.data + 114 * i, head, 14);
    }
}

static void an_update_changes_one_field_taken_evenly(void **state) {
    (void)state;
    AUTO_WORKLOAD *workload = make_workload("a", "");
    const struct record_format *format = &workload->record;
    AUTO_FREE char *old_room = xcalloc(record_room_bytes(format), 1);
    AUTO_FREE char *room = xcalloc(record_room_bytes(format), 1);
    struct random random = {1};
    struct slice old = record_build(format, key, &random, old_room);
    unsigned changes[10] = {0};
    for (int round = 0; round < 10000; round++) {
        assert_int_equal(record_change_field(format, key, old, &random, room).length, 1140);
        unsigned changed = 0;
        for (size_t i = 0; i < 10; i++) {
            bool differs = memcmp(room + 114 * i, old_room + 114 * i, 114) != 0;
            changes[i] += differs;
            changed += differs;
        }
        assert_int_equal(changed, 1);
    }
    for (size_t i = 0; i < 10; i++)
        assert_in_range(changes[i], 880, 1120);
}

static void records_of_varying_lengths_stay_right_through_updates(void **state) {
    (void)state;
    AUTO_WORKLOAD *workload =
        make_workload("a", "fieldcount=13\nfieldnameprefix=c\nfieldlength=3\n"
                           "minfieldlength=0\nfieldlengthdistribution=uniform");
    const struct record_format *format = &workload->record;
    size_t room_bytes = record_room_bytes(format);
    AUTO_FREE char *rooms = xcalloc(2, room_bytes);
    struct random random = {1};
    struct slice record = record_build(format, key, &random, rooms);
    struct error err;
    for (size_t round = 1; round < 10000; round++) {
        record = record_change_field(format, key, record, &random, rooms + round % 2 * room_bytes);
        assert_ok(record_check(format, key, record, NULL, &err), err);
    }
}

static bool check_copy(const struct record_format *format, const char *bytes, size_t length,
                       struct error *err) {
    AUTO_FREE char *copy = memcpy(xcalloc(length + 1, 1), bytes, length);
    AUTO_FREE char *scratch = xcalloc(record_room_bytes(format), 1);
    return record_check(format, key, (struct slice){copy, length}, scratch, err);
}

static void every_cut_and_every_changed_byte_is_found(void **state) {
    (void)state;
    AUTO_WORKLOAD *checked = make_workload("a", "dataintegrity=true");
    AUTO_WORKLOAD *plain = make_workload("a", "");
    AUTO_FREE char *room = xcalloc(record_room_bytes(&checked->record), 1);
    size_t length = record_build(&checked->record, key, &(struct random){1}, room).length;
    struct error err;
    assert_ok(check_copy(&checked->record, room, length, &err), err);
    assert_false(check_copy(&plain->record, room, length + 1, &err));
    for (size_t at = 0; at < length; at++) {
        assert_false(check_copy(&plain->record, room, at, &err));
        room[at] ^= 0x40;
        assert_false(check_copy(&checked->record, room, length, &err));
        assert_int_equal(check_copy(&plain->record, room, length, &err), at % 114 >= 14);
        room[at] ^= 0x40;
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(integrity_values_are_upstreams),
        cmocka_unit_test(random_values_are_what_random_words_give_upstream),
        cmocka_unit_test(the_default_record_is_laid_out_as_upstreams),
        cmocka_unit_test(an_update_changes_one_field_taken_evenly),
        cmocka_unit_test(records_of_varying_lengths_stay_right_through_updates),
        cmocka_unit_test(every_cut_and_every_changed_byte_is_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
