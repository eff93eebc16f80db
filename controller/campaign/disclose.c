/* A campaign as JSON, for the records. */
#include "controller/campaign/sections.h"
#include "controller/studies/study.h"

static json_t *properties_json(const struct properties *properties) {
    json_t *object = json_object();
    for (size_t i = 0; i < properties_count(properties); i++) {
        const struct property *property = properties_at(properties, i);
        json_object_set_new(object, property->name, json_string(property->value));
    }
    return object;
}

static json_t *function_json(const struct campaign *campaign) {
    json_t *parameters = json_array();
    for (size_t i = 0; i < campaign->function.parameter_count; i++)
        json_array_append_new(parameters, json_string(campaign->function.parameters[i]));
    return json_pack("{s:s, s:s, s:o, s:I, s:I}", "file", campaign->workload_file, "function",
                     campaign->function.name, "parameters", parameters, "size_bytes",
                     (json_int_t)campaign->function_bytes, "page_bytes",
                     (json_int_t)campaign->page_bytes);
}

static json_t *workload_json(const struct campaign *campaign) {
    const struct workload_summary *summary = &campaign->summary;
    if (!campaign->properties)
        return json_null();
    if (campaign->function.name)
        return function_json(campaign);
    return json_pack("{s:s, s:s, s:I, s:f, s:o}", "file", campaign->workload_file, "distribution",
                     summary->distribution, "records", (json_int_t)summary->records, "record_bytes",
                     summary->record_bytes, "properties", properties_json(campaign->properties));
}

static json_t *counts_json(const struct counts *counts) {
    json_t *list = counts->count ? json_array() : json_string("auto");
    for (size_t i = 0; i < counts->count; i++)
        json_array_append_new(list, json_integer(counts->values[i]));
    return list;
}

static json_t *measure_json(const struct measure *measure) {
    json_t *object = options_to_json(measure_rows, measure);
    json_object_set_new(object, "threads", counts_json(&measure->threads));
    json_object_set_new(object, "media", counts_json(&measure->media));
    json_object_set_new(object, "age",
                        measure->age == AGE_SIZE
                            ? json_integer((json_int_t)measure->age_bytes)
                            : json_string(measure->age == AGE_NONE ? "none" : "auto"));
    if (measure->latency_limit.latency_ns)
        json_object_set_new(object, "latency_limit",
                            options_to_json(latency_limit_rows, &measure->latency_limit));
    json_object_del(object, "seed"); /* the run's own is a fact */
    return object;
}

json_t *campaign_settings(const struct campaign *campaign) {
    const struct node *file = node_find(node_find(campaign->root, "rocksdb"), "options_file");
    return json_pack("{s:o, s:{s:s?, s:s?}, s:s, s:o}", "workload", workload_json(campaign),
                     "rocksdb", "options", campaign->options, "options_file",
                     file ? file->text : NULL, "precondition",
                     precondition_profile_names[campaign->precondition], "measure",
                     measure_json(&campaign->measure));
}

static void add_as_written(json_t *identity, const struct campaign *campaign, const char *key) {
    const struct node *node = node_find(campaign->root, key);
    json_auto_t *entry =
        options_to_json((struct option_row[]){{key, .type = OPTION_NODE}, {0}}, &node);
    json_object_update(identity, entry);
}

json_t *campaign_identity(const struct campaign *campaign) {
    static const char *const keys[] = {"medium", "reference", "setups", "platforms"};
    json_t *identity = campaign_settings(campaign);
    /* Records of format 1 have neither key, and must still match their campaign. A longer max_batch
     * changes no point that was valid. */
    json_object_del(json_object_get(identity, "measure"), "max_batch");
    if (campaign->measure.age == AGE_AUTO)
        json_object_del(json_object_get(identity, "measure"), "age");
    json_object_set_new(json_object_get(identity, "rocksdb"), "options_text",
                        json_string(campaign->options_text ? campaign->options_text : ""));
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        add_as_written(identity, campaign, keys[i]);
    for (size_t i = 0; studies[i]; i++)
        add_as_written(identity, campaign, studies[i]->key);
    return identity;
}
