#include "controller/plan/survey.h"

#include <math.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/net.h"
#include "common/units.h"
#include "controller/plan/libraries.h"
#include "kvserver/store.h"
#include "precondition/confirm.h"

/* A store needs room for its log and for compaction, and its file system keeps some too. */
#define ROOM_FACTOR 2.0
/* The hash engine needs only its margins, and a free place for each write. */
#define HASH_ROOM_FACTOR 1.25

static struct rig *reach(struct survey *survey, size_t agent, struct error *err) {
    if (survey->rigs[agent])
        return survey->rigs[agent];
    struct rig *rig = fleet_reach(survey->fleet, &survey->campaign->agents[agent], err);
    if (!rig)
        return NULL;
    const Api__Description *description = rig->description;
    if (*description->holder)
        return error_set(err, "agent %s is held by %s", rig->name, description->holder), NULL;
    if (*description->no_sampling)
        return error_set(err, "agent %s: %s", rig->name, description->no_sampling), NULL;
    return survey->rigs[agent] = rig;
}

static bool require(const struct rig *rig, const char *why_not, const char *what,
                    const struct node *node, struct error *err) {
    return !*why_not || node_error(node, err, "agent %s cannot %s: %s", rig->name, what, why_not);
}

static bool check_limits(const struct rig *rig, const struct emulated_platform *limits,
                         const struct node *node, struct error *err) {
    const Api__Description *can = rig->description;
    return (limits->cpus == 0 || require(rig, can->no_cpu_limit, "limit CPU", node, err)) &&
           (!limits->memory_bytes || require(rig, can->no_memory_limit, "limit memory", node, err));
}

/* A server listens where its agent was reached, and loopback is no use to another machine. */
static bool check_route(const struct rig *server, const struct rig *client,
                        const struct platform *platform, struct error *err) {
    AUTO_FREE char *text = xasprintf("%s:1", server->description->data_host);
    AUTO_FREE char *client_text = xasprintf("%s:1", client->description->data_host);
    struct net_address address, client_address;
    if (!net_resolve(text, &address, err) || !net_resolve(client_text, &client_address, err) ||
        !net_is_loopback(&address) || net_is_loopback(&client_address))
        return true;
    return node_error(platform->node, err,
                      "agent %s serves on loopback, which agent %s cannot reach; set data_host in "
                      "its configuration",
                      server->name, client->name);
}

static bool check_fabric(const struct step *step, struct rig *rig, bool target, struct error *err) {
    const struct emulated_media *caps = &step_outfit(step)->media.emulated;
    Api__FabricRole role = API__FABRIC_ROLE__INIT;
    role.fabric = message_text(fabric_names[step->platform->fabric]);
    role.target = target;
    role.capped = caps->iops || caps->bytes_per_second;
    if (step->setup != SETUP_DISAGGREGATED || rig_tell(rig, "fabric/check", &role.base, err))
        return true;
    if (err->status == EXIT_BAD_INPUT)
        node_locate(step->platform->node, err);
    return false;
}

static bool check_agents(struct survey *survey, const struct step *step, struct error *err) {
    const struct platform *platform = step->platform;
    const struct outfit *outfit = step_outfit(step);
    struct rig *rig = reach(survey, platform->agent, err);
    if (!rig || !check_limits(rig, &platform->emulate, node_find(platform->node, "emulate"), err))
        return false;
    for (size_t i = 0; i < step->functions.count; i++)
        if (!function_check_offered(&step->functions.items[i], rig->name,
                                    rig->description->functions, rig->description->n_functions,
                                    err))
            return false;
    for (size_t i = 0; i < outfit->meter_count; i++) {
        const struct meter_choice *meter = &outfit->meters[i];
        struct rig *reader = reach(survey, meter->agent, err);
        if (!reader)
            return false;
        if (!rig_want_meter(reader, meter->name, err))
            return node_error(meter->node, err, "%s", err->message);
        survey->idle_s = clock_seconds(survey->campaign->measure.idle_ns);
    }
    if (step->setup == SETUP_INTEGRATED)
        return true;
    for (size_t i = 0; i < step_clients(step); i++) {
        struct rig *client = reach(survey, platform->clients[i], err);
        if (!client || !check_route(rig, client, platform, err) ||
            !check_limits(client, &platform->client_emulate,
                          node_find(platform->node, "client_emulate"), err))
            return false;
    }
    struct rig *holder = reach(survey, step_holder(step), err);
    return holder && check_route(holder, rig, platform, err) &&
           check_fabric(step, holder, true, err) && check_fabric(step, rig, false, err);
}

struct drive *survey_drive(const struct survey *survey, const struct step *step, unsigned index) {
    const struct media *media = &step_outfit(step)->media;
    const struct rig *rig = survey->rigs[step_holder(step)];
    for (size_t i = 0, alike = 0; i < survey->drive_count; i++) {
        struct drive *drive = survey->drives[i];
        if (drive->rig != rig)
            continue;
        if (media->names ? string_equal(drive->request.name, media->names[index])
                         : drive->emulator == step->platform &&
                               drive->request.emulated_bytes == media->emulated.size_bytes &&
                               alike++ == index)
            return drive;
    }
    return NULL;
}

static bool is_device(const struct drive *drive) {
    return string_equal(drive->info->kind, "device");
}

static bool is_same_drive(const struct drive *a, const struct drive *b) {
    return !a->emulator && !b->emulator && *a->info->device &&
           string_equal(a->info->fingerprint, b->info->fingerprint) &&
           json_equal(json_object_get(a->rig->inventory, "machine_id"),
                      json_object_get(b->rig->inventory, "machine_id"));
}

static struct drive *inspect(struct survey *survey, const struct step *step, unsigned index,
                             struct error *err) {
    const struct media *media = &step_outfit(step)->media;
    struct arena *arena = &survey->plan.arena;
    struct drive *drive = arena_alloc(arena, 1, sizeof *drive);
    *drive = (struct drive){survey->rigs[step_holder(step)], .request = API__MEDIUM_REQUEST__INIT};
    if (media->names) {
        drive->name = drive->request.name = message_text(media->names[index]);
    } else {
        drive->name = arena_printf(arena, "emulated %u", index + 1);
        drive->emulator = step->platform;
        drive->request.emulated_bytes = media->emulated.size_bytes;
    }
    drive->info =
        rig_ask(drive->rig, "medium/inspect", &drive->request.base, &api__medium__descriptor, err);
    if (!drive->info) {
        if (err->status == EXIT_BAD_INPUT)
            node_locate(media->node, err);
        return NULL;
    }
    for (size_t i = 0; is_device(drive) && i < survey->drive_count; i++)
        if (is_device(survey->drives[i]) && is_same_drive(drive, survey->drives[i]))
            return node_error(media->node, err, "'%s' and '%s' are one drive; use one name for it",
                              survey->drives[i]->name, drive->name),
                   NULL;
    drive->request.fingerprint = drive->info->fingerprint;
    struct warner warner = campaign_warner(survey->campaign);
    if (*drive->info->warning)
        warner_warn(&warner, "medium '%s': %s", drive->name, drive->info->warning);
    return *ARRAY_PUSH(survey->drives, survey->drive_count) = drive;
}

static bool is_hash_step(const struct step *step) {
    return !step->study && platform_has_hash_engine(step->platform);
}

/* The data as it lies on a medium, where the hash engine gives each record whole blocks. */
static double stored_bytes(const struct survey *survey, const struct step *step) {
    const struct workload_summary *summary = &survey->campaign->summary;
    struct store_config config = {.engine = step->platform->engine,
                                  .engine_options = step->platform->engine_options};
    if (!is_hash_step(step))
        return step->data_bytes;
    return (double)summary->records *
           (double)store_record_bytes(&config, 0, (size_t)ceil(summary->record_bytes));
}

static bool check_drive(struct survey *survey, const struct step *step, struct drive *drive,
                        struct error *err) {
    const struct node *node = step_outfit(step)->media.node;
    enum precondition_profile profile = survey->campaign->precondition;
    bool directory = string_equal(drive->info->kind, "directory");
    if (directory && profile != PRECONDITION_NONE)
        return node_error(node, err,
                          "the directory '%s' cannot be preconditioned; use a device, or say "
                          "'precondition: none'",
                          drive->name);
    if (directory && step->setup == SETUP_DISAGGREGATED)
        return node_error(node, err,
                          "the directory '%s' cannot be exported; use a device, or leave the "
                          "disaggregated setup out",
                          drive->name);
    double room = (double)precondition_active_bytes(profile, drive->info->size_bytes);
    double bytes = stored_bytes(survey, step);
    if (bytes > room)
        return node_error(node, err,
                          "medium '%s' has room for %s, but the data is %s%s; use less data or a "
                          "larger medium",
                          drive->name, units_format(UNIT_BYTES, room).text,
                          units_format(UNIT_BYTES, bytes).text,
                          is_hash_step(step) ? " in whole blocks" : "");
    struct warner warner = campaign_warner(survey->campaign);
    if (!step->study && !step->functions.count &&
        bytes * (is_hash_step(step) ? HASH_ROOM_FACTOR : ROOM_FACTOR) > room)
        warner_warn(&warner, "the data fills %s of medium '%s'; the store may run out of room",
                    is_hash_step(step) ? "most" : "over half", drive->name);
    if (profile != PRECONDITION_NONE)
        drive->fill_bytes += 2.0 * (double)drive->info->size_bytes * step->prepares;
    drive->load_bytes += (bytes + step->ageing_bytes) * step->prepares;
    return true;
}

static bool check_emulation(const struct survey *survey, const struct step *step,
                            struct error *err) {
    const struct media *media = &step_outfit(step)->media;
    const struct rig *rig = survey->rigs[step_holder(step)];
    const Api__Description *can = rig->description;
    bool capped = media->emulated.iops || media->emulated.bytes_per_second;
    if (!require(rig, can->no_emulated_media, "emulate media (directories need no privilege)",
                 media->node, err) ||
        (capped && !require(rig, can->no_io_limit, "cap I/O", media->node, err)))
        return false;
    double each = (double)media->emulated.size_bytes;
    if (survey->campaign->precondition == PRECONDITION_NONE)
        each = fmin(each, ROOM_FACTOR * stored_bytes(survey, step));
    return each * step->slots <= (double)can->state_free_bytes ||
           node_error(media->node, err,
                      "these media need %s in the state folder of agent %s, which has %s free; "
                      "make them smaller or fewer",
                      units_format(UNIT_BYTES, each * step->slots).text, rig->name,
                      units_format(UNIT_BYTES, (double)can->state_free_bytes).text);
}

static bool check_media(struct survey *survey, struct step *step, struct error *err) {
    if (step->platform->servers || step->slots == 0)
        return true;
    if (!step_outfit(step)->media.names && !check_emulation(survey, step, err))
        return false;
    struct warner warner = campaign_warner(survey->campaign);
    double largest = 0;
    for (unsigned i = 0; i < step->slots; i++) {
        struct drive *drive = survey_drive(survey, step, i);
        if ((!drive && !(drive = inspect(survey, step, i, err))) ||
            !check_drive(survey, step, drive, err))
            return false;
        largest = fmax(largest, (double)drive->info->size_bytes);
        for (unsigned earlier = 0; earlier < i; earlier++)
            if (is_same_drive(drive, survey_drive(survey, step, earlier)))
                warner_warn(&warner, "several media of '%s' share one drive, and so cannot add up",
                            step->platform->name);
    }
    if (survey->campaign->precondition != PRECONDITION_NONE) {
        step->expected_s += step->prepares * 2 * largest / PLAN_FILL_BYTES_PER_S;
        step->longest_s += step->prepares * 2 * largest / PLAN_FILL_BYTES_PER_S;
    }
    return true;
}

bool survey_take(struct campaign *campaign, struct survey *survey, struct error *err) {
    *survey = (struct survey){campaign, .fleet = fleet_new(&campaign->timeouts)};
    plan_make(campaign, &survey->plan);
    survey->rigs = arena_alloc(&survey->plan.arena, campaign->agent_count, sizeof *survey->rigs);
    for (size_t i = 0; i < survey->plan.step_count; i++)
        if (!check_agents(survey, survey->plan.steps[i], err) ||
            !check_media(survey, survey->plan.steps[i], err))
            return false;
    libraries_warn(survey);
    return true;
}

void survey_release(struct survey *survey) {
    fleet_free(survey->fleet);
    free(survey->drives);
    plan_release(&survey->plan);
    *survey = (struct survey){0};
}

bool drive_claim(struct drive *drive, struct error *err) {
    drive->request.id = ++drive->rig->fleet->last_id;
    const Api__Medium *held =
        rig_ask(drive->rig, "medium/claim", &drive->request.base, &api__medium__descriptor, err);
    if (held && !string_equal(held->warning, drive->info->warning))
        warner_warn(&drive->rig->fleet->warner, "medium '%s': %s", drive->name, held->warning);
    drive->info = held ? held : drive->info;
    return held != NULL;
}

bool survey_confirm(struct survey *survey, bool yes, bool erase_foreign, struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct confirm_drive *doomed = arena_alloc(&arena, survey->drive_count, sizeof *doomed);
    size_t count = 0;
    for (size_t i = 0; i < survey->drive_count; i++) {
        const struct drive *drive = survey->drives[i];
        const Api__Medium *info = drive->info;
        const char *host = json_string_value(json_object_get(drive->rig->inventory, "hostname"));
        if (is_device(drive))
            doomed[count++] = (struct confirm_drive){
                arena_printf(&arena, "%s (%s)", host ? host : "unnamed", drive->rig->name),
                drive->name,
                arena_printf(&arena, "/dev/%s", info->device),
                info->model,
                info->serial,
                info->size_bytes,
                info->foreign};
    }
    if (!confirm_erase(doomed, count, yes, erase_foreign, err))
        return false;
    for (size_t i = 0; i < survey->drive_count; i++)
        survey->drives[i]->request.foreign_confirmed = *survey->drives[i]->info->foreign != '\0';
    return true;
}
