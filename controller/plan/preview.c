/* What `mbwuctl check` prints. */
#include <math.h>

#include "common/units.h"
#include "controller/plan/survey.h"
#include "reports/page/plain.h"
#include "reports/page/table.h"

static struct unit_text duration(double seconds) {
    return units_format(UNIT_SECONDS, ceil(seconds));
}

static void describe_steps(const struct survey *survey, struct buffer *out) {
    CLEANUP(table_release) struct table table = {0};
    double expected_s = survey->idle_s, longest_s = survey->idle_s, ageing_s = 0;
    table_columns(&table, "Platform", "Setup", "Agent", ">Media", ">Points", ">Ageing", ">Time",
                  NULL);
    for (size_t i = 0; i < survey->plan.step_count; i++) {
        const struct step *step = survey->plan.steps[i];
        table_cell(&table, "%s", step->platform->name);
        table_cell(&table, "%s", step->name);
        table_cell(&table, "%s", survey->rigs[step->platform->agent]->name);
        table_cell(&table, "%u", step->slots);
        table_cell(&table, "%s", step->points ? units_format(UNIT_NUMBER, step->points).text : "-");
        table_cell(&table, "%s", step->ageing_s > 0 ? duration(step->ageing_s).text : "-");
        ageing_s += step->ageing_s;
        table_cell(&table, "%s", duration(step->expected_s).text);
        expected_s += step->expected_s;
        longest_s += step->longest_s;
    }
    table_terminal(&table, out);
    buffer_append_text(out, "\n");
    plain_paragraph(out, "",
                    "Expected duration: %s, if each point is steady after five rounds; up to %s if "
                    "none ever is. This assumes that drives fill at %.0f MB/s and stores load at "
                    "%.0f MB/s.",
                    duration(expected_s).text, duration(longest_s).text,
                    PLAN_FILL_BYTES_PER_S / 1e6, PLAN_LOAD_BYTES_PER_S / 1e6);
    const struct campaign *campaign = survey->campaign;
    bool writes = campaign->properties && workload_writes(&campaign->summary);
    if (ageing_s > 0)
        plain_paragraph(out, "",
                        "Ageing is expected to take %s of that. It goes on until the stores are "
                        "stationary, however long that takes.%s",
                        duration(ageing_s).text,
                        writes ? " If a store's cycle of flush and compaction is longer than a "
                                 "round, its rounds are lengthened, and the run takes longer."
                               : "");
    else if (writes)
        plain_paragraph(out, "Warning: ",
                        "the workload writes and measure.age is none, so no result can be valid.");
}

static const char *fate_of(const struct drive *drive) {
    if (string_equal(drive->info->kind, "device"))
        return "ERASED";
    return drive->emulator ? "temporary" : "a new subfolder";
}

static void describe_drives(const struct survey *survey, struct buffer *out) {
    CLEANUP(table_release) struct table table = {0};
    table_columns(&table, "Medium", "Agent", "Drive", "Contents", ">Fill", ">Data", ">Written",
                  NULL);
    for (size_t i = 0; i < survey->drive_count; i++) {
        const struct drive *drive = survey->drives[i];
        const Api__Medium *info = drive->info;
        table_cell(&table, "%s%s%s", drive->emulator ? drive->emulator->name : "",
                   drive->emulator ? ", " : "", drive->name);
        table_cell(&table, "%s", drive->rig->name);
        table_cell(&table, "%s%s%s%s%s", info->model, *info->model ? " " : "", info->serial,
                   *info->serial ? " " : "",
                   units_format(UNIT_BYTES, (double)info->size_bytes).text);
        table_cell(&table, "%s%s%s", fate_of(drive), *info->foreign ? ": it holds " : "",
                   info->foreign);
        table_cell(&table, "%s", units_format(UNIT_BYTES, drive->fill_bytes).text);
        table_cell(&table, "%s", units_format(UNIT_BYTES, drive->load_bytes).text);
        table_cell(&table, "%s",
                   units_format(UNIT_BYTES, drive->fill_bytes + drive->load_bytes).text);
    }
    buffer_append_text(out, "\n");
    table_terminal(&table, out);
}

void survey_describe(const struct survey *survey, struct buffer *out) {
    const struct campaign *campaign = survey->campaign;
    const struct workload_summary *workload = &campaign->summary;
    plain_paragraph(out, "Campaign: ", "%s", campaign->name);
    if (campaign->properties)
        plain_paragraph(
            out, "Workload: ", "%s: %s %s of %s on each medium, %s", campaign->workload_file,
            units_format(UNIT_NUMBER, (double)workload->records).text,
            campaign->function.name ? "pages" : "records",
            units_format(UNIT_BYTES, workload->record_bytes).text, workload->distribution);
    buffer_append_text(out, "\n");
    describe_steps(survey, out);
    if (survey->drive_count == 0)
        return;
    describe_drives(survey, out);
    buffer_append_text(out, "\n");
    if (workload->write_share > 0)
        plain_paragraph(
            out, "",
            "The workload also writes %s for every million operations. A store's log "
            "and compaction multiply that and the data, by 2 at least.",
            units_format(UNIT_BYTES, 1e6 * workload->write_share * workload->record_bytes).text);
    else if (campaign->properties && !campaign->function.name)
        plain_paragraph(out, "", "A store's log and compaction multiply the data, by 2 at least.");
}
