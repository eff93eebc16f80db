#include "controller/bep/quantity.h"

#include <math.h>

#include "common/options.h"

/* Wide enough for any unit, and narrow enough that no product of a few values overflows. */
#define SMALLEST 1e-30
#define LARGEST 1e30

static bool check_single(const struct node *node, struct error *err) {
    return node->kind == NODE_SCALAR || node_error(node, err, "give a single value here");
}

static bool parse_positive(const char *written, enum unit_kind kind, const char *text,
                           double *value, struct error *err) {
    if (!units_parse(kind, text, value, err))
        return false;
    if (*value == 0)
        return error_input(err, "'%s' is zero; give a value above zero", written);
    return (*value >= SMALLEST && *value <= LARGEST) ||
           error_input(err, "'%s' is out of range; give a value from %g to %g", written, SMALLEST,
                       LARGEST);
}

bool quantity_positive(const struct node *node, enum unit_kind kind, double *value,
                       struct error *err) {
    *value = NAN;
    return !node ||
           (check_single(node, err) && (parse_positive(node->text, kind, node->text, value, err) ||
                                        (node_locate(node, err), false)));
}

static bool cut_ending(char *text, const char *ending) {
    size_t length = strlen(text), ending_length = strlen(ending);
    if (length <= ending_length || strcasecmp(text + length - ending_length, ending) != 0)
        return false;
    text[length - ending_length] = '\0';
    return true;
}

bool quantity_parse_bandwidth(const char *text, double *bytes_per_s, struct error *err) {
    AUTO_FREE char *size = xstrdup(text);
    if (!cut_ending(size, "/s") && !cut_ending(size, "/sec") && !cut_ending(size, "ps"))
        return error_input(err, "'%s' is not a bandwidth; write it like 3.2 GB/s", text);
    bool bits = cut_ending(size, "it") || cut_ending(size, "its");
    size_t length = strlen(size);
    if (!bits && size[length - 1] == 'b') {
        if (length < 2 || !strchr("KMGT", size[length - 2]))
            return error_input(err, "'%s' could be bits or bytes; write GB/s or Gbit/s", text);
        bits = true;
    }
    if (size[length - 1] == 'b')
        size[length - 1] = 'B';
    if (!parse_positive(text, UNIT_BYTES, size, bytes_per_s, err))
        return false;
    *bytes_per_s /= bits ? 8 : 1;
    return true;
}

bool quantity_bandwidth(const struct node *node, double *bytes_per_s, struct error *err) {
    *bytes_per_s = NAN;
    return !node ||
           (check_single(node, err) && (quantity_parse_bandwidth(node->text, bytes_per_s, err) ||
                                        (node_locate(node, err), false)));
}

void count_list_add(struct count_list *list, uint64_t value) {
    size_t at = 0;
    while (at < list->count && list->items[at] < value)
        at++;
    if (list->count == MOST_COUNTS || (at < list->count && list->items[at] == value))
        return;
    memmove(&list->items[at + 1], &list->items[at], (list->count++ - at) * sizeof value);
    list->items[at] = value;
}

bool quantity_counts(const struct node *node, double max, struct count_list *list,
                     struct error *err) {
    const struct option_row row = {.type = OPTION_COUNT, .min = 1, .max = max};
    *list = (struct count_list){0};
    if (!node)
        return true;
    bool several = node->kind == NODE_LIST;
    if (several && (node->count == 0 || node->count > MOST_COUNTS))
        return node_error(node, err, "give from 1 to %d numbers", MOST_COUNTS);
    for (size_t i = 0; i < (several ? node->count : 1); i++) {
        uint64_t value;
        if (!options_read_value(several ? &node->items[i] : node, &row, &value, NULL, err))
            return false;
        count_list_add(list, value);
    }
    return true;
}
