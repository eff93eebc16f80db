#include "common/currency.h"

#include <ctype.h>
#include <strings.h>

static const struct currency {
    const char *code;
    const char *sign;     /* NULL where the code serves */
    const char *names[3]; /* in any letter case */
} currencies[] = {
    {"USD", "$", {"US$", "dollars", "dollar"}},
    {"EUR", "€", {"euros", "euro"}},
    {"GBP", "£", {0}},
    {"¥", "¥", {"￥"}},
    {"JPY", NULL, {"yen", "円"}},
    {"CNY", NULL, {"RMB", "yuan", "元"}},
    {"INR", "₹", {0}},
    {"KRW", "₩", {0}},
    {"CAD", NULL, {"CA$", "C$"}},
    {"AUD", NULL, {"AU$", "A$"}},
    {"NZD", NULL, {"NZ$"}},
    {"HKD", NULL, {"HK$"}},
    {"SGD", NULL, {"S$"}},
    {"TWD", NULL, {"NT$"}},
    {"BRL", NULL, {"R$"}},
    {"MXN", NULL, {"MX$"}},
    {"PLN", NULL, {"zł"}},
    {"CZK", NULL, {"Kč"}},
    {"RUB", NULL, {"₽"}},
    {"ILS", NULL, {"₪"}},
    {"UAH", NULL, {"₴"}},
    {"VND", NULL, {"₫"}},
    {"THB", NULL, {"฿"}},
    {.code = "CHF"},
    {.code = "SEK"},
    {.code = "NOK"},
    {.code = "DKK"},
    {.code = "HUF"},
    {.code = "RON"},
    {.code = "ZAR"},
    {.code = "AED"},
    {.code = "SAR"},
    {.code = "MYR"},
    {.code = "IDR"},
};

/* A name that ends in a letter must end its word. */
static size_t match(const char *text, const char *name) {
    size_t length = name ? strlen(name) : 0;
    if (!length || strncasecmp(text, name, length) != 0)
        return 0;
    bool goes_on = isalpha((unsigned char)name[length - 1]) && isalpha((unsigned char)text[length]);
    return goes_on ? 0 : length;
}

const char *currency_at(const char *text, size_t *length) {
    for (const struct currency *row = currencies; row < currencies + COUNT_OF(currencies); row++) {
        const char *forms[] = {row->code, row->sign, row->names[0], row->names[1], row->names[2]};
        for (size_t i = 0; i < COUNT_OF(forms); i++)
            if ((*length = match(text, forms[i])))
                return row->code;
    }
    return NULL;
}

/* Whether the letters before `at` make it the middle of a word. The k of kEUR does not. */
static bool is_inside_word(const char *text, const char *at) {
    const char *start = at;
    while (start > text && isalpha((unsigned char)start[-1]))
        start--;
    return isalpha((unsigned char)*at) && at > start + (tolower((unsigned char)*start) == 'k');
}

bool currency_agree(const char **currency, const char *text, struct error *err) {
    for (const char *at = text; *at;) {
        size_t length;
        const char *named = currency_at(at, &length);
        if (!named || is_inside_word(text, at)) {
            at++;
            continue;
        }
        if (*currency && !string_equal(*currency, named))
            return error_input(err,
                               "this price is in %s, but another is in %s; nothing is converted, "
                               "so give all prices in one currency",
                               named, *currency);
        *currency = named;
        at += length;
    }
    return true;
}

bool currency_agree_document(const char **currency, const struct node *node, struct error *err) {
    for (size_t i = 0; node && i < node->count; i++) {
        const struct node *item = &node->items[i];
        bool is_price = string_equal(item->key, "cost") || string_equal(node->key, "prices");
        if (is_price && item->text && !currency_agree(currency, item->text, err))
            return node_error(item, err, "%s", err->message);
        if (!currency_agree_document(currency, item, err))
            return false;
    }
    return true;
}

const char *currency_sign(const char *currency) {
    for (const struct currency *row = currencies; row < currencies + COUNT_OF(currencies); row++)
        if (string_equal(row->code, currency ? currency : DEFAULT_CURRENCY))
            return row->sign ? row->sign : row->code;
    return "¤";
}
