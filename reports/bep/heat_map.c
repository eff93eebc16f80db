#include "reports/bep/heat_map.h"

#include <math.h>

#include "common/memory.h"
#include "reports/page/field.h"
#include "reports/page/format.h"
#include "reports/page/html.h"

#define CELL_WIDTH 52
#define CELL_HEIGHT 30
#define LEFT 64
#define BELOW 46
#define MOST_CELLS 32
#define INK "#1c2430"
#define MUTED "#566070"
/* White text has the better contrast from here on. */
#define DARK_SHADE 0.62

static struct range find_extremes(const json_t *values) {
    struct range range = {INFINITY, 0};
    FOR_EACH (row, values)
        for (size_t x = 0; x < json_array_size(row); x++) {
            range.low = fmin(range.low, field_number_at(row, x));
            range.high = fmax(range.high, field_number_at(row, x));
        }
    return range;
}

static void append_text(struct buffer *out, int x, int y, int size, const char *colour,
                        const char *text) {
    html_printf(out, "<text x=\"%d\" y=\"%d\" font-size=\"%d\" fill=\"%s\">%s</text>", x, y, size,
                colour, text);
}

static struct unit_text format_cell(double value) {
    return isnan(value) ? (struct unit_text){"?"} : format_count(value);
}

static void append_cell(struct buffer *out, int x, int y, double value, double second,
                        struct range range) {
    double shade = log(value / range.low) / log(range.high / range.low);
    shade = isnan(shade) ? 0 : fmax(0, fmin(1, shade));
    buffer_printf(out,
                  "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"#%02x%02x%02x\"/>", x,
                  y, CELL_WIDTH - 1, CELL_HEIGHT - 1, (unsigned)(236 - 228 * shade),
                  (unsigned)(244 - 174 * shade), (unsigned)(250 - 128 * shade));
    const char *colour = shade > DARK_SHADE ? "#fff" : INK;
    bool both = isfinite(second) && second != value;
    append_text(out, x + CELL_WIDTH / 2, y + (both ? 14 : 19), value < 1e5 ? 13 : 8, colour,
                format_cell(value).text);
    if (both)
        append_text(out, x + CELL_WIDTH / 2, y + 25, 9, colour, format_cell(second).text);
}

static void append_axes(const struct heat_map *map, int count, struct buffer *out) {
    int bottom = count * CELL_HEIGHT;
    for (int i = 0; i < count; i++) {
        AUTO_FREE char *label = xasprintf("%g\u00d7", field_number_at(map->factors, (size_t)i));
        append_text(out, LEFT + i * CELL_WIDTH + CELL_WIDTH / 2, bottom + 16, 12, MUTED, label);
        append_text(out, LEFT - 20, bottom - i * CELL_HEIGHT - 11, 12, MUTED, label);
    }
    append_text(out, LEFT + count * CELL_WIDTH / 2, bottom + 38, 12, MUTED, map->x_title);
    html_printf(out, "<g transform=\"rotate(-90)\">");
    append_text(out, -bottom / 2, 14, 12, MUTED, map->y_title);
    html_printf(out, "</g>");
}

void heat_map_html(const struct heat_map *map, struct page *page) {
    int count = (int)fmin((double)json_array_size(map->factors), MOST_CELLS);
    struct range range = find_extremes(map->values);
    struct buffer *out = &page->body;
    if (count == 0 || range.high == 0)
        return;
    html_printf(out,
                "<figure class=\"heat\"><figcaption><strong>%s</strong> <span>%s</span>"
                "</figcaption><svg viewBox=\"0 -8 %d %d\" text-anchor=\"middle\" "
                "aria-label=\"%s\">",
                map->title, map->caption, LEFT + count * CELL_WIDTH,
                count * CELL_HEIGHT + BELOW + 8, map->title);
    for (int y = 0; y < count; y++)
        for (int x = 0; x < count; x++)
            append_cell(out, LEFT + x * CELL_WIDTH, (count - 1 - y) * CELL_HEIGHT,
                        field_number_at(json_array_get(map->values, (size_t)y), (size_t)x),
                        field_number_at(json_array_get(map->seconds, (size_t)y), (size_t)x), range);
    append_axes(map, count, out);
    html_printf(out, "</svg></figure>\n");
}
