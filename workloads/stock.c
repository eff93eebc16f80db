/* The workloads that are built in. */
#include <strings.h>

#include "common/embed.h"
#include "common/memory.h"
#include "workloads/properties.h"

EMBED(stock_workload_a, "workloads/stock/a.properties");
EMBED(stock_workload_b, "workloads/stock/b.properties");
EMBED(stock_workload_c, "workloads/stock/c.properties");
EMBED(stock_workload_d, "workloads/stock/d.properties");
EMBED(stock_workload_e, "workloads/stock/e.properties");
EMBED(stock_workload_f, "workloads/stock/f.properties");
EMBED(stock_workload_mbwu, "workloads/stock/mbwu.properties");

static const struct stock {
    const char *name;
    const char *text;
} stocks[] = {
    {"a", stock_workload_a},       {"b", stock_workload_b}, {"c", stock_workload_c},
    {"d", stock_workload_d},       {"e", stock_workload_e}, {"f", stock_workload_f},
    {"mbwu", stock_workload_mbwu},
};

static const struct stock *find_stock(const char *name) {
    for (size_t i = 0; i < COUNT_OF(stocks); i++)
        if (strcasecmp(name, stocks[i].name) == 0)
            return &stocks[i];
    return NULL;
}

bool properties_is_stock(const char *name) {
    return find_stock(name) != NULL;
}

bool properties_load_stock(struct properties *properties, const char *name, struct error *err) {
    const struct stock *stock = find_stock(name);
    if (!stock)
        return error_input(err, "there is no stock workload '%s'; use a to f, or mbwu", name);
    AUTO_FREE char *source = xasprintf("stock workload %s", stock->name);
    return properties_load_text(properties, stock->text, source, err);
}
