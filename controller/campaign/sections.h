/* The readers of a campaign's sections. */
#pragma once

#include "common/options.h"
#include "controller/campaign/campaign.h"

/* Where a list may stand, so may its one item alone. A NULL node has no items. */
struct node_list {
    const struct node *items;
    size_t count;
};

static inline struct node_list node_as_list(const struct node *node) {
    if (node && node->kind == NODE_LIST)
        return (struct node_list){node->items, node->count};
    return (struct node_list){node, node != NULL};
}

extern const struct option_row measure_rows[], latency_limit_rows[];
/* Finishes what measure_rows began. */
bool section_read_measure(const struct node *map, struct campaign *campaign, struct error *err);
bool section_read_workload(const struct node *node, struct campaign *campaign, struct error *err);
bool section_read_platforms(const struct node *map, struct campaign *campaign, struct error *err);

/* "local", a URL, or {url, token_file, ca_file}; NULL gives the local agent. */
bool section_read_agent(const struct node *node, struct campaign *campaign, size_t *agent,
                        struct error *err);
bool section_read_media(const struct node *node, struct campaign *campaign, size_t agent,
                        struct media *media, struct error *err);
/* Watts, or meters: of `agent`, unless they name another. */
bool section_read_power(const struct node *node, struct campaign *campaign, size_t agent,
                        struct outfit *outfit, struct error *err);
