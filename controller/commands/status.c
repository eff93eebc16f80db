/* mbwuctl status: what each agent is and has. It opens no session, so it may be used mid-run. */
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/interrupt.h"
#include "common/version.h"
#include "controller/campaign/campaign.h"
#include "controller/commands/commands.h"
#include "reports/status.h"

static const char usage[] =
    "Usage: mbwuctl status CAMPAIGN.yaml|URL|local... [--token-file FILE] [--ca-file FILE] "
    "[--json]\n"
    "Shows each agent's version, media, meters and clock offset, and changes nothing.\n\n"
    "  --token-file FILE  the token for the URLs; a campaign names its own\n"
    "  --ca-file FILE     the certificates to trust for the URLs\n"
    "  --json             print the same as JSON\n\n"
    "Exits with 1 if an agent cannot be reached.\n";

static json_t *text_or_null(const char *text) {
    json_t *json = *text ? json_string(text) : NULL;
    return json ? json : json_null();
}

/* Inspecting takes a medium's lock for a moment, so a campaign's agent is left alone. */
static json_t *describe_medium(struct rig *rig, char *name) {
    Api__MediumRequest request = API__MEDIUM_REQUEST__INIT;
    request.name = name;
    struct error refusal = {0};
    const Api__Medium *medium =
        *rig->description->holder
            ? NULL
            : rig_ask(rig, "medium/inspect", &request.base, &api__medium__descriptor, &refusal);
    if (!medium) {
        AUTO_FREE char *lead = xasprintf("agent %s: medium '%s': ", rig->name, name);
        const char *why = refusal.message;
        why += string_starts_with(why, lead) ? strlen(lead) : 0;
        return json_pack("{s:o, s:o, s:o}", "name", text_or_null(name), "usable",
                         *why ? json_false() : json_null(), "note", text_or_null(why));
    }
    AUTO_FREE char *note =
        *medium->foreign ? xasprintf("it holds %s", medium->foreign) : xstrdup(medium->warning);
    return json_pack("{s:o, s:b, s:o, s:o, s:o, s:o, s:o, s:I}", "name", text_or_null(name),
                     "usable", true, "note", text_or_null(note), "kind", text_or_null(medium->kind),
                     "device", text_or_null(medium->device), "model", text_or_null(medium->model),
                     "serial", text_or_null(medium->serial), "size_bytes",
                     (json_int_t)medium->size_bytes);
}

static json_t *describe_rig(struct rig *rig) {
    const Api__Description *agent = rig->description;
    json_t *media = json_array(), *meters = json_array();
    for (size_t i = 0; i < agent->n_media; i++)
        json_array_append_new(media, describe_medium(rig, agent->media[i]));
    for (size_t i = 0; i < agent->n_meters; i++)
        json_array_append_new(meters,
                              json_pack("{s:s, s:s, s:s, s:s}", "name", agent->meters[i]->name,
                                        "type", agent->meters[i]->type, "scope",
                                        agent->meters[i]->scope, "unit", agent->meters[i]->unit));
    json_t *lacks = json_object();
    const char *const abilities[][2] = {{"sampling", agent->no_sampling},
                                        {"emulated media", agent->no_emulated_media},
                                        {"CPU limits", agent->no_cpu_limit},
                                        {"memory limits", agent->no_memory_limit},
                                        {"I/O limits", agent->no_io_limit}};
    for (size_t i = 0; i < COUNT_OF(abilities); i++)
        if (*abilities[i][1])
            json_object_set_new(lacks, abilities[i][0], text_or_null(abilities[i][1]));
    return json_pack("{s:s, s:n, s:o, s:o, s:f, s:f, s:o, s:o, s:o, s:O}", "agent", rig->name,
                     "error", "version", text_or_null(agent->version), "held_by",
                     text_or_null(agent->holder), "clock_offset_s",
                     clock_seconds(rig->wall_offset_ns), "clock_uncertainty_s",
                     clock_seconds(rig->uncertainty_ns), "media", media, "meters", meters, "lacks",
                     lacks, "machine", rig->inventory);
}

/* Each agent is a fleet of its own, so that one that is down hides no other. */
static bool visit(const struct agent_address *address, json_t *agents) {
    struct error err;
    struct fleet *fleet = fleet_new(&fleet_default_timeouts);
    struct rig *rig = fleet_reach(fleet, address, &err);
    bool reached = rig && fleet_time_clocks(fleet, &err);
    if (!reached)
        error_report(&err);
    json_array_append_new(agents,
                          reached ? describe_rig(rig)
                                  : json_pack("{s:o, s:o}", "agent", text_or_null(address->name),
                                              "error", text_or_null(err.message)));
    fleet_free(fleet);
    return reached;
}

struct survey {
    struct arena arena;
    struct agent_address *addresses;
    size_t address_count;
    struct campaign **campaigns;
    size_t campaign_count;
};

static void survey_release(struct survey *survey) {
    for (size_t i = 0; i < survey->campaign_count; i++)
        campaign_free(survey->campaigns[i]);
    free(survey->campaigns);
    free(survey->addresses);
    arena_release(&survey->arena);
}

/* `address` comes with the flags' token and certificates. */
static bool survey_add(struct survey *survey, const char *word, struct agent_address address,
                       struct error *err) {
    if (strstr(word, "://") || string_equal(word, "local")) {
        bool parsed = address_parse(word, &address, &survey->arena, err);
        *ARRAY_PUSH(survey->addresses, survey->address_count) = address;
        return parsed;
    }
    struct campaign *campaign = campaign_load(word, err);
    if (!campaign)
        return false;
    *ARRAY_PUSH(survey->campaigns, survey->campaign_count) = campaign;
    for (size_t i = 0; i < campaign->agent_count; i++)
        *ARRAY_PUSH(survey->addresses, survey->address_count) = campaign->agents[i];
    return true;
}

static int show(const struct survey *survey, bool as_json) {
    interrupt_catch();
    json_t *agents = json_array();
    json_auto_t *status =
        json_pack("{s:i, s:s, s:o}", "format", 1, "controller", MBWU_VERSION, "agents", agents);
    bool reached = true;
    for (size_t i = 0; i < survey->address_count && !interrupt_requested(); i++)
        reached = visit(&survey->addresses[i], agents) && reached;
    CLEANUP(buffer_release) struct buffer text = {0};
    if (as_json) {
        json_dumpf(status, stdout, JSON_INDENT(1) | JSON_REAL_PRECISION(12));
        buffer_append_text(&text, "\n");
    } else {
        view_status(status, &text);
    }
    fputs(buffer_text(&text), stdout);
    return reached && !interrupt_requested() ? EXIT_DONE : EXIT_FAILED;
}

int command_status(int argc, char **argv) {
    static const struct option flags[] = {{"token-file", required_argument, NULL, 't'},
                                          {"ca-file", required_argument, NULL, 'c'},
                                          {"json", no_argument, NULL, 'j'},
                                          {"help", no_argument, NULL, 'h'},
                                          {0}};
    struct agent_address access = {0};
    bool as_json = false;
    int flag;
    while ((flag = getopt_long(argc, argv, "h", flags, NULL)) != -1 && strchr("tcj", flag)) {
        access.token_file = flag == 't' ? optarg : access.token_file;
        access.ca_file = flag == 'c' ? optarg : access.ca_file;
        as_json = as_json || flag == 'j';
    }
    if (flag != -1 || optind == argc) {
        fputs(usage, flag == 'h' ? stdout : stderr);
        return flag == 'h' ? EXIT_DONE : EXIT_BAD_INPUT;
    }
    CLEANUP(survey_release) struct survey survey = {0};
    struct error err;
    for (int i = optind; i < argc; i++)
        if (!survey_add(&survey, argv[i], access, &err))
            return error_report(&err);
    return show(&survey, as_json);
}
