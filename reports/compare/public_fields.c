#include "reports/compare/public_fields.h"

#include "common/memory.h"

#define INTERVAL_SUFFIX "_ci95"

/* Each entry is NAME, PARENT.NAME or PARENT.*, and the most exact one that fits a field holds.
 * NAME_ci95 goes with NAME. */
static const struct {
    enum treatment treatment;
    const char *entries;
} list[] = {
    /* The run, its unit, results, savings and points. */
    {TREAT_FIGURE,
     "format complete results savings comparability points timeline disclosure valid wops media "
     "threads repeats cache_share memtable_share evidence value limiting curve mbwus ci95 plateau "
     "cpu_experiment cpu_taken change holds slots cost watts volume_m3 parts medium power space "
     "latency_limit percentile limit_us tried rate latency_us within idle_watts joules_per_op "
     "usd_per_mbwu kw_per_mbwu m3_per_mbwu data_rate bytes_per_s bytes_per_s_per_usd traffic "
     "front_end_bytes_per_s back_end_bytes_per_s ratio wops_ratio break_even_cost repeat reloaded "
     "rounds window first count start_s end_s operations wops_overall misses errors settled_wops "
     "settled_ci95 latency mean_us p50_us p90_us p99_us p999_us max_us amplification read write "
     "user_read_bytes_per_s user_written_bytes_per_s device_read_bytes_per_s "
     "device_written_bytes_per_s read_wait_share stall_share sync_wait_share flush_bytes_per_s "
     "compaction_read_bytes_per_s compaction_write_bytes_per_s pending_compaction_bytes live_bytes "
     "cpu_cores background tasks_per_s task_us duplicate_share forgotten_share migrated_share "
     "overflow_share backlog_tasks step_s phases series values"},
    {TREAT_WORD,
     "version started source status currency setup stands_in kind labels purpose steady caching "
     "bottleneck resource unit group scope power_scope power_source power_unit value_from "
     "ci95_basis wops_ci95_basis cost_verdict power_verdict space_verdict operation engine_name "
     "evidence.name phases.name"},
    {TREAT_TEXT, "folder name reference platform platforms baseline reasons notes text label "
                 "bottleneck_text engine engine_options"},
    /* It may quote anything that any program said. */
    {TREAT_WITHHOLD, "error"},

    /* Ageing, the experiments and the check of the drives. */
    {TREAT_FIGURE,
     "ageing seconds written_bytes cycle_operations cycle_too_long stages steps compared figures "
     "before after batch_s sweep_wops medium_experiment offered taken drive_check differs agreed"},
    {TREAT_WORD, "state rule stages.name figures.name"},
    {TREAT_TEXT, "typical"},

    /* The disclosure. */
    {TREAT_FIGURE,
     "settings agents inventory clock_uncertainty_s wall_offset_s cpus cpu_list cpu_quota "
     "memory_bytes versions drives size_bytes sweeps data_bytes emulation client_cpus iops "
     "bandwidth meters details outside_server active_bytes filled_bytes stand_in store assertions "
     "rocksdb_assertions counters not_in_force measure records record_bytes properties page_bytes"},
    {TREAT_WORD, "seed architecture kernel cpu_governor cgroup filesystem precondition profile "
                 "purge write_cache fabric target_io type measure.* latency_limit.latency"},
    {TREAT_TEXT, "os cpu_model model mbwu rocksdb glibc collectd link device initiator workload "
                 "distribution function options options.* option asked in_force cause reason"},
    {TREAT_HOST, "hostname agent client target clients agents.name"},
    {TREAT_SERIAL, "serial machine_id"},
    {TREAT_FILE, "file options_file"},
    {TREAT_PARAMETER, "parameters"},
    {TREAT_FIGURE, "meters.first_reading"},
    /* A BMC's paths and a metric's labels may hold serial numbers and host names. */
    {TREAT_WITHHOLD, "meters.resource"},

    /* A workload's properties: those that shape the load, and no others. */
    {TREAT_TEXT,
     "properties.workload properties.table properties.recordcount properties.operationcount "
     "properties.insertstart properties.insertcount properties.insertorder properties.zeropadding "
     "properties.fieldcount properties.fieldnameprefix properties.fieldlengthdistribution "
     "properties.fieldlength properties.minfieldlength properties.fieldlengthhistogram.text "
     "properties.readallfields properties.readallfieldsbyname properties.writeallfields "
     "properties.dataintegrity properties.readproportion properties.updateproportion "
     "properties.insertproportion properties.scanproportion properties.readmodifywriteproportion "
     "properties.deleteproportion properties.requestdistribution properties.hotspotdatafraction "
     "properties.hotspotopnfraction properties.exponential.percentile properties.exponential.frac "
     "properties.scanlengthdistribution properties.minscanlength properties.maxscanlength "
     "properties.core_workload_insertion_retry_limit "
     "properties.core_workload_insertion_retry_interval "
     "properties.core_workload_insertion_keep_going_on_error properties.zipfianconstant "
     "properties.compressibility properties.duplicatechunks properties.chunksize "
     "properties.clientcount properties.clientindex properties.arrivals properties.threadcount "
     "properties.target properties.maxexecutiontime properties.measurement.interval"},
    {TREAT_FILE, "properties.fieldlengthhistogram"},
    {TREAT_DROP, "properties.*"},

    /* Offloading and the break-even point. */
    {TREAT_FIGURE,
     "offload emulated queue host_threads functions input_bytes internal_bytes_per_s placements "
     "links drive_cpus link_limit seconds speedup drive_share link_bytes busy_s busy_s.* "
     "external_bytes_per_s bandwidth_ratio break_even bep bep_closed_form key_value transfer "
     "transfer_s compute compute_s compute_time_ratio cores k_limit slowdown ratios tx comp ssd "
     "improvements systems mix scaling by_cores by_k_limit sensitivity factors measured "
     "best_threads chunk_bytes internal external r_tx pressure arrays time_s csds ssds throughput "
     "throughput_ratio saving saving_per_throughput host_mbwus drive_mbwus speedup_for_one_fewer "
     "both pairs plain computational cheapest frontier highest_throughput mix.target host_s "
     "csd_s host_model_s csd_model_s"},
    {TREAT_WORD, "placement limit class throughput_unit code direction side"},
    {TREAT_TEXT, "host drive csd result answer assumptions"},
};

static bool has_entry(const char *entries, const char *entry) {
    size_t length = strlen(entry);
    for (const char *at = entries; length && (at = strstr(at, entry)); at++)
        if ((at == entries || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0'))
            return true;
    return false;
}

static enum treatment find_entry(const char *entry) {
    for (size_t i = 0; !strchr(entry, ' ') && i < COUNT_OF(list); i++)
        if (has_entry(list[i].entries, entry))
            return list[i].treatment;
    return TREAT_UNDECIDED;
}

enum treatment public_fields_treatment(const char *parent, const char *name) {
    size_t length = strlen(name), suffix = strlen(INTERVAL_SUFFIX);
    bool interval = length > suffix && string_equal(name + length - suffix, INTERVAL_SUFFIX);
    AUTO_FREE char *exact = xasprintf("%s.%s", parent, name);
    AUTO_FREE char *any = xasprintf("%s.*", parent);
    AUTO_FREE char *figure = xstrndup(name, interval ? length - suffix : 0);
    const char *entries[] = {exact, any, name, figure};
    enum treatment treatment = TREAT_UNDECIDED;
    for (size_t i = 0; i < COUNT_OF(entries) && treatment == TREAT_UNDECIDED; i++)
        treatment = find_entry(entries[i]);
    return treatment;
}
