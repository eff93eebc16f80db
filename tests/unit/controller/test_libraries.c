/* The warning, before a run, of platforms whose RocksDBs differ. */
#include <stdlib.h>

#include "controller/plan/libraries.h"
#include "tests/unit/check.h"

static json_t *inventory_with(const char *version, bool assertions) {
    return json_pack("{s:{s:s, s:b}}", "versions", "rocksdb", version, "rocksdb_assertions",
                     assertions);
}

static void only_another_release_or_build_draws_a_warning(void **state) {
    (void)state;
    struct rig rigs[] = {{.inventory = inventory_with("9.10.0", false)},
                         {.inventory = inventory_with("9.10.0", false)},
                         {.inventory = inventory_with("9.10.0", true)},
                         {.inventory = inventory_with("7.8.3", false)}};
    struct platform platforms[] = {{.name = "host", .engine = "rocksdb", .agent = 0},
                                   {.name = "twin", .engine = "rocksdb", .agent = 1},
                                   {.name = "debug", .engine = "rocksdb", .agent = 2},
                                   {.name = "old", .engine = "rocksdb", .agent = 3},
                                   {.name = "drive", .engine = "hash", .agent = 3}};
    struct campaign campaign = {.platforms = platforms,
                                .platform_count = COUNT_OF(platforms),
                                .reference = platforms,
                                .properties = properties_new()};
    libraries_warn(&(struct survey){.campaign = &campaign,
                                    .rigs = (struct rig *[]){rigs, rigs + 1, rigs + 2, rigs + 3}});
    assert_int_equal(campaign.warning_count, 2);
    assert_contains(campaign.warnings[0],
                    "'debug' has RocksDB 9.10.0 with assertions and 'host' has 9.10.0,");
    assert_contains(campaign.warnings[1], "'old' has RocksDB 7.8.3 and");
    for (size_t i = 0; i < COUNT_OF(rigs); i++)
        json_decref(rigs[i].inventory);
    properties_free(campaign.properties);
    free(campaign.warnings);
    arena_release(&campaign.arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_another_release_or_build_draws_a_warning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
