/* Targets for the files that users hand in. */
#include <math.h>
#include <stdlib.h>

#include "agent/config.h"
#include "common/file.h"
#include "common/text.h"
#include "controller/analysis/analysis.h"
#include "controller/bep/profile.h"
#include "controller/campaign/campaign.h"
#include "controller/import/power_log.h"
#include "controller/import/ycsb_log.h"
#include "kvserver/resp.h"
#include "reports/views.h"
#include "tests/fuzz/target.h"

#define TEXT_LIMIT_BYTES (1 << 20)

static const struct import_options import_options = {.zone = "UTC", .mark = DECIMAL_UNKNOWN};

/* Whatever the encoding, the result is UTF-8, which is all that jansson accepts. */
static void fuzz_text(struct slice input) {
    struct error err;
    AUTO_FREE char *text =
        text_read_file_warning(scratch_file("text", input), TEXT_LIMIT_BYTES, &unheard, &err);
    promise_clear_refusal(text, &err);
    json_auto_t *string = json_string(text ? text : "");
    promise(string && !strchr(json_string_value(string), '\r'));
}

static void fuzz_units(struct slice input) {
    AUTO_FREE char *text = xstrndup(input.data, input.length);
    struct error err;
    for (enum unit_kind kind = UNIT_NUMBER; kind <= UNIT_M3; kind++) {
        for (enum decimal_mark mark = DECIMAL_TYPED; mark <= DECIMAL_UNKNOWN; mark++) {
            double value = 0;
            promise_clear_refusal(units_parse_marked(kind, text, mark, &value, &err), &err);
            promise(isfinite(value) && *units_format(kind, value).text);
        }
    }
    uint64_t whole;
    promise_clear_refusal(units_parse_count(text, &whole, &err), &err);
    promise_clear_refusal(units_parse_bytes(text, &whole, &err), &err);
}

static void fuzz_agent_config(struct slice input) {
    struct error err;
    CLEANUP(config_release) struct agent_config config;
    promise_clear_refusal(config_load(scratch_file("agent.yaml", input), &config, &err), &err);
}

static void fuzz_campaign(struct slice input) {
    struct error err;
    CLEANUP(campaign_cleanup)
    struct campaign *campaign = campaign_load(scratch_file("campaign.yaml", input), &err);
    promise_clear_refusal(campaign, &err);
    json_auto_t *settings = campaign ? campaign_settings(campaign) : NULL;
    json_auto_t *identity = campaign ? campaign_identity(campaign) : NULL;
    promise(!campaign || (settings && identity));
}

static void fuzz_profile(struct slice input) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct error err;
    struct bep_profile profile;
    const struct node *root = document_load(scratch_file("profile.yaml", input), &arena, &err);
    promise_clear_refusal(root && bep_profile_read(root, &profile, &arena, &err), &err);
}

static void fuzz_workload(struct slice input) {
    scratch_file("lengths.txt", slice_of("BlockSize\t8\n0\t1\n2\t5\n"));
    const char *path = scratch_file("workload", input);
    struct error err;
    struct properties *properties = properties_new();
    struct workload *workload = properties_load_file(properties, path, &err) &&
                                        workload_attach_files(properties, path, &err)
                                    ? workload_new(properties, &unheard, &err)
                                    : NULL;
    promise_clear_refusal(workload, &err);
    promise(!workload || isfinite(workload_summarize(workload).record_bytes));
    workload_free(workload);
    properties_free(properties);
}

static void fuzz_rocksdb_options(struct slice input) {
    AUTO_FREE char *text = xstrndup(input.data, input.length);
    struct store_config as_file = {.options_text = text, .warner = unheard};
    struct store_config as_string = {.options = text, .warner = unheard};
    struct error err;
    promise_clear_refusal(store_check_config(*text == '[' ? &as_file : &as_string, &err), &err);
}

static void render(const json_t *results) {
    CLEANUP(buffer_release) struct buffer out = {0};
    view_html(results, &out);
    promise(!strstr(buffer_text(&out), "<planted"));
    view_csv(results, &out);
    view_terminal(results, &out);
    promise(!strchr(buffer_text(&out), '\x1b'));
}

/* What is imported can be analysed and shown. */
static void fuzz_table(struct slice input) {
    AUTO_FREE char *dir = xasprintf("%s/run", scratch_folder());
    scratch_file("ycsb.log", slice_of("[OVERALL], Throughput(ops/sec), 812.5\n"));
    struct error err;
    bool imported = import_run(scratch_file("table.csv", input), dir, &import_options, &err);
    promise_clear_refusal(imported, &err);
    if (imported) {
        CLEANUP(records_cleanup) struct records *records = records_open(dir, false, &err);
        json_auto_t *results = records ? analysis_run(records, &err) : NULL;
        promise(results);
        render(results);
    }
    promise(file_remove_tree(dir, &err));
}

static void fuzz_ycsb_log(struct slice input) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct ycsb_log log;
    struct error err;
    bool accepted = ycsb_log_read(scratch_file("ycsb.log", input), &unheard, &arena, &log, &err);
    promise_clear_refusal(accepted, &err);
    promise(!accepted || (isfinite(log.throughput) && log.throughput >= 0));
}

static void fuzz_power_log(struct slice input) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct power_log log;
    struct error err;
    bool accepted = power_log_read(scratch_file("power.csv", input), NULL, &import_options,
                                   &unheard, &arena, &log, &err);
    promise_clear_refusal(accepted, &err);
    for (size_t sensor = 0; accepted && sensor < log.count; sensor++) {
        const struct power_series *series = &log.series[sensor];
        for (size_t i = 1; i < series->count; i++)
            promise(series->times[i].seconds >= series->times[i - 1].seconds &&
                    !isinf(series->watts[i]));
    }
}

/* As `mbwuctl compare` reads it, from anyone. */
static void fuzz_results(struct slice input) {
    json_auto_t *results = json_loadb(input.data, input.length, 0, NULL);
    if (results)
        render(results);
}

const struct fuzz_target file_targets[] = {
    {"text", fuzz_text},
    {"units", fuzz_units},
    {"agent-config", fuzz_agent_config},
    {"campaign", fuzz_campaign},
    {"profile", fuzz_profile},
    {"workload", fuzz_workload},
    {"rocksdb-options", fuzz_rocksdb_options},
    {"table", fuzz_table},
    {"ycsb-log", fuzz_ycsb_log},
    {"power-log", fuzz_power_log},
    {"results", fuzz_results},
    {0},
};
