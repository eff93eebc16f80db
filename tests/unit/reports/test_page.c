#include "tests/unit/check.h"

#include "reports/page/chart.h"
#include "reports/page/field.h"
#include "reports/page/format.h"
#include "reports/page/html.h"
#include "reports/page/plain.h"
#include "reports/page/table.h"

#define AUTO_BUFFER CLEANUP(buffer_release) struct buffer

static void figures_keep_three_digits(void **state) {
    (void)state;
    assert_string_equal(format_figure(7315.4).text, "7,315");
    assert_string_equal(format_figure(5.2).text, "5.20");
    assert_string_equal(format_figure(0.04312).text, "0.0431");
    assert_string_equal(format_figure(9.996).text, "10.0");
    assert_string_equal(format_figure(-1234567).text, "-1,234,567");
    assert_string_equal(format_figure(4.9e-6).text, "4.90e-06");
    assert_string_equal(format_figure(-1e300).text, "-1.00e+300");
    assert_string_equal(format_money(36.5).text, "$36.50");
    assert_string_equal(format_money(-1153.8).text, "-$1,154");
    assert_string_equal(format_percent(0.5786).text, "57.9 %");
    assert_string_equal(format_clock(93845).text, "26:04:05");
    assert_string_equal(format_range(format_figure, 5.1, 5.31).text, "5.10 to 5.31");
}

static void only_zero_reads_as_zero(void **state) {
    (void)state;
    assert_string_equal(format_figure(NAN).text, "unknown");
    assert_string_equal(format_money(INFINITY).text, "unknown");
    assert_string_equal(format_percent(NAN).text, "unknown");
    assert_string_equal(format_count(NAN).text, "unknown");
    assert_string_equal(format_range(format_figure, 1, NAN).text, "");
    assert_string_equal(format_percent(-0.0002).text, "-0.02 %");
    assert_string_equal(format_count(0.25).text, "0.25");
    assert_string_equal(format_percent(0).text, "0 %");
    assert_string_equal(format_money(-0.0).text, "$0");
}

static void text_stays_text(void **state) {
    (void)state;
    AUTO_BUFFER out = {0};
    html_printf(&out, "<i title=\"%s\">%zu%% %s</i>", "\"'", (size_t)5, "</script>&");
    assert_string_equal(out.data, "<i title=\"&#34;&#39;\">5% &#60;/script&#62;&#38;</i>");
    json_auto_t *name = json_string("</script><!--");
    html_json(&out, "x", name);
    assert_contains(out.data, ">\"\\u003c/script>\\u003c!--\"</script>");
}

static void control_characters_and_broken_bytes_are_replaced(void **state) {
    (void)state;
    AUTO_FREE char *plain = plain_copy("a\033[2J\n\xc2\x9b\xff\xc0\xaf\u00e9\xe2\x82");
    assert_string_equal(plain, "a\ufffd[2J \ufffd\ufffd\ufffd\ufffd\u00e9\ufffd\ufffd");
    assert_int_equal(plain_width("\u4e3b\u673a\u00b3", 8), 5);
}

static void terminal_tables_align_and_mark(void **state) {
    (void)state;
    CLEANUP(table_release) struct table table = {0};
    table_columns(&table, "Name", ">m\u00b3", NULL);
    table_cell(&table, "\u4e3b\u673a");
    table_tag(&table, "x");
    table_cell(&table, "5.2");
    table_mark(&table, MARK_INVALID);
    table_detail(&table, "5 to 6");
    AUTO_BUFFER out = {0};
    table_terminal(&table, &out);
    assert_string_equal(out.data, "Name      m\u00b3\n----  ------\n\u4e3b\u673a    !5.2\n"
                                  "(x)   5 to 6\n");
}

static void terminal_tables_wrap_and_lose_nothing(void **state) {
    (void)state;
    CLEANUP(table_release) struct table table = {0};
    table_columns(&table, "Name", ">WOPS", NULL);
    table_cell(&table, "%0250d", 0);
    table_cell(&table, "7,315");
    AUTO_BUFFER out = {0};
    table_terminal(&table, &out);
    size_t zeros = 0;
    for (const char *line = out.data; *line; line += strcspn(line, "\n") + 1) {
        assert_in_range(strcspn(line, "\n"), 1, TERMINAL_COLUMNS);
        zeros += strspn(line, "0");
    }
    assert_int_equal(zeros, 250);
    assert_contains(out.data, "7,315");
}

static void charts_keep_gaps_and_need_a_point(void **state) {
    (void)state;
    struct page page = {0};
    for (int known = 0; known < 2; known++) {
        struct chart *chart = chart_new(&(struct chart_options){.title = "Power"});
        chart_series(chart, &(struct chart_series){.name = "wall", .invalid = true});
        chart_point(chart, 1, NAN);
        chart_point(chart, 2, known ? 7.5 : NAN);
        assert_int_equal(chart_finish(chart, &page), known);
    }
    AUTO_BUFFER out = {0};
    page_finish(&page, &out);
    assert_contains(out.data, "[[1.0,null],[2.0,7.5]]");
    assert_contains(out.data, ">wall (invalid)</th>");
    assert_contains(out.data, "default-src 'none'");
}

static void fields_of_the_wrong_type_are_unknown(void **state) {
    (void)state;
    json_auto_t *object = json_loads("{\"a\": {\"b\": 2, \"c\": \"3\", \"d\": null}}", 0, NULL);
    assert_near(field_number(object, "a.b"), 2, 0);
    assert_true(isnan(field_number(object, "a.c")));
    assert_true(isnan(field_range(object, "a.d.e").low));
    assert_string_equal(field_text(object, "a.b", "none"), "none");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(figures_keep_three_digits),
        cmocka_unit_test(only_zero_reads_as_zero),
        cmocka_unit_test(text_stays_text),
        cmocka_unit_test(control_characters_and_broken_bytes_are_replaced),
        cmocka_unit_test(terminal_tables_align_and_mark),
        cmocka_unit_test(terminal_tables_wrap_and_lose_nothing),
        cmocka_unit_test(charts_keep_gaps_and_need_a_point),
        cmocka_unit_test(fields_of_the_wrong_type_are_unknown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
