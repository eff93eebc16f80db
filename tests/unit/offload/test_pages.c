/* Properties of the pager, and of every built-in function on its pages. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "common/file.h"
#include "common/memory.h"
#include "common/random.h"
#include "offload/functions/builtin.h"
#include "offload/functions/call.h"
#include "offload/functions/tpch/tbl.h"
#include "offload/pages/pager.h"
#include "offload/sandbox/chain.h"
#include "tests/unit/check.h"

static void add_extent(struct source *source, int fd, uint64_t offset, uint64_t length) {
    struct error err;
    assert_ok(source_add(source, reader_adopt(dup(fd), "data", false, &err), offset, length, &err),
              err);
}

static void check_cutting(struct random *random, const struct pool *pool) {
    CLEANUP(buffer_release) struct buffer data = {0};
    CLEANUP(buffer_release) struct buffer seen = {0};
    uint32_t record_bytes = random_below(random, 2) ? (uint32_t)random_below(random, 9000) : 0;
    uint64_t spacing = 1 + random_below(random, 9000), size = random_below(random, 60000);
    for (size -= record_bytes ? size % record_bytes : 0; data.length < size;)
        buffer_append_text(&data, random_below(random, spacing) ? "x" : "\n");
    AUTO_CLOSE int fd = memfd_create("data", 0);
    assert_true(file_write_all(fd, data.data, size));
    struct source sources[MBWU_MAX_INPUTS] = {0};
    for (uint64_t at = 0, length; at < size; at += length)
        add_extent(sources, fd, at, length = random_below(random, size - at + 1));
    struct pager *pager = pager_new(sources, PAGE_LEAST_BYTES << random_below(random, 3));
    struct mbwu_page page;
    struct error err;
    assert_ok(pager_begin(pager, &(struct mbwu_layout){.record_bytes = {record_bytes}}, &err), err);
    for (int status; (status = pager_next(pager, pool->memory, &page, &err));) {
        const struct mbwu_span *span = page.spans;
        assert_ok(status > 0, err);
        assert_int_equal(span->offset, seen.length);
        assert_true(record_bytes ? span->size % record_bytes == 0
                                 : !span->size || span->data[span->size - 1] == '\n');
        buffer_append(&seen, span->data, span->size);
    }
    if (!record_bytes && size && data.data[size - 1] != '\n')
        buffer_append_text(&data, "\n");
    assert_string_equal(buffer_text(&seen), buffer_text(&data));
    pager_free(pager);
    source_release(sources);
}

static void test_pages_are_whole_records_and_add_up_to_the_input(void **state) {
    (void)state;
    CLEANUP(pool_release) struct pool pool = {0};
    struct random random = {1};
    struct error err;
    assert_ok(pool_open(&pool, 1, &err), err);
    for (int i = 0; i < 100; i++)
        check_cutting(&random, &pool);
}

/* Deals each page to one of the chains, through its filter if `filtering` and there is one. */
static char *deal(const char *name, const char *const *settings, const struct source *sources,
                  size_t count, bool filtering) {
    CLEANUP(pool_release) struct pool pool = {0};
    struct mbwu_output finished = call_output(), filtered = call_output(), output = call_output();
    struct pager *pager = pager_new(sources, filtering ? PAGE_LEAST_BYTES : PAGE_MOST_BYTES);
    struct chain *chains[3];
    struct random random = {count};
    struct error err;
    assert_ok(pool_open(&pool, 1, &err), err);
    for (size_t i = 0; i < count; i++)
        assert_ok(chains[i] = chain_open(name, &(struct loader){0}, NULL, &err), err);
    bool again = true;
    for (uint32_t number = 0; again; number++) {
        struct chain_pass pass = {
            settings, {sources[0].size, sources[1].size}, number, finished.data, finished.size};
        struct mbwu_layout layout;
        struct mbwu_page page;
        struct place place;
        for (size_t i = 0; i < count; i++)
            assert_ok(chain_init(chains[i], &pass, &layout, &err), err);
        assert_ok(pager_begin(pager, &layout, &err), err);
        while (pager_next(pager, pool.memory, &page, &err) > 0) {
            if (filtering && chain_traits(chains[0]).filters && !layout.preparatory &&
                random_below(&random, 2)) {
                assert_ok(chain_page(chains[0], CHAIN_FILTER, &page, &filtered, &place, &err), err);
                page = chain_filtered(&page, &filtered);
            }
            assert_ok(chain_page(chains[random_below(&random, count)], CHAIN_PROCESS, &page,
                                 &output, &place, &err),
                      err);
        }
        assert_ok(chain_merge_all(chains, count, &err) &&
                      chain_finish(chains[0], &finished, &again, &err),
                  err);
    }
    for (size_t i = 0; i < count; i++)
        chain_close(chains[i]);
    pager_free(pager);
    call_output_release(&filtered);
    call_output_release(&output);
    return (char *)finished.data;
}

static void check_function(const struct mbwu_function *function) {
    const char *settings[MBWU_MAX_PARAMETERS + 1] = {0};
    for (const struct mbwu_parameter *each = function->parameters; each && each->name; each++)
        if (!each->fallback)
            settings[0] =
                string_equal(each->name, "query") ? "query=a drive computes" : "pattern=ab";
    struct source sources[MBWU_MAX_INPUTS] = {0};
    struct error err;
    CLEANUP(chain_cleanup)
    struct chain *chain = chain_open(function->name, &(struct loader){0}, NULL, &err);
    for (unsigned i = 0; i < function->inputs; i++) {
        AUTO_CLOSE int fd = memfd_create("data", 0);
        assert_ok(
            chain_generate(chain, &(struct chain_data){settings, 200000, 3}, i, fd, "data", &err),
            err);
        add_extent(&sources[i], fd, 0, SOURCE_TO_END);
    }
    setenv("MBWU_SIMD", "off", 1);
    AUTO_FREE char *whole = deal(function->name, settings, sources, 1, false);
    unsetenv("MBWU_SIMD");
    AUTO_FREE char *dealt = deal(function->name, settings, sources, 3, true);
    assert_string_equal(dealt, whole);
    source_release(&sources[0]);
    source_release(&sources[1]);
}

static void test_no_result_depends_on_dealing_filtering_or_vector_code(void **state) {
    (void)state;
    for (size_t i = 0; builtins[i]; i++)
        check_function(builtins[i]);
}

static bool parse_row(const char *text, size_t length, struct item *item) {
    uint8_t padded[256] = {0};
    struct mbwu_page page = {.spans = {{memcpy(padded, text, length), .size = length}}};
    CLEANUP(lineitem_release) struct lineitem lineitem = lineitem_new();
    size_t count;
    const struct item *items = lineitem_select(&lineitem, &page, &count, &(struct mbwu_fault){0});
    *item = items && count == 1 ? *items : (struct item){0};
    return items != NULL;
}

/* Zeros before the part's key make it too long for the quick way. */
static void test_a_damaged_row_reads_the_same_the_quick_way_and_the_slow(void **state) {
    (void)state;
    static const char rest[] =
        "|3|1|17|21168.23|0.04|0.02|N|O|1996-02-28|1996-02-12|1996-03-22|NONE|AIR|x|\n";
    for (size_t at = 1; at < 44; at++) {
        for (int byte = 1; byte < 256; byte++) {
            char quick[128], slow[128], damaged[sizeof rest];
            memcpy(damaged, rest, sizeof rest);
            damaged[at] = (char)byte;
            struct item a, b;
            assert_int_equal(
                parse_row(quick, snprintf(quick, sizeof quick, "1|22%s", damaged), &a),
                parse_row(slow, snprintf(slow, sizeof slow, "1|000000022%s", damaged), &b));
            assert_memory_equal(&a, &b, sizeof a);
        }
    }
}

static void test_days_are_added_as_the_c_library_adds_them(void **state) {
    (void)state;
    for (int days = -36500; days < 40000; days++) {
        struct tm date = {.tm_year = 98, .tm_mon = 11, .tm_mday = 1 + days};
        timegm(&date);
        assert_int_equal(tbl_add_days(19981201, days),
                         (date.tm_year + 1900) * 10000 + (date.tm_mon + 1) * 100 + date.tm_mday);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_pages_are_whole_records_and_add_up_to_the_input),
        cmocka_unit_test(test_no_result_depends_on_dealing_filtering_or_vector_code),
        cmocka_unit_test(test_a_damaged_row_reads_the_same_the_quick_way_and_the_slow),
        cmocka_unit_test(test_days_are_added_as_the_c_library_adds_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
