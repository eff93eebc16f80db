#include "workloads/history.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "kvserver/fields.h"
#include "workloads/core.h"

/* These keys sort before every record's, so no scan meets them. Each client has its own note of
 * inserts, so clients that run at once write no key in common. */
#define LOAD_KEY "mbwu:load"
#define INSERTS_KEY "mbwu:inserts:%" PRIu64
#define NOTE_FORMAT 1
#define NOTE_BYTES 200
/* How far below its last record a killed run is searched for inserts that it had not finished. */
#define UNFINISHED_INSERTS 256
#define MAX_STEP (UINT64_C(1) << 46)

struct history {
    const struct workload *workload;
    struct store_session *session;
    bool keeps_fields;
    char *key_room;
    bool failed;
};

static bool history_open(struct history *history, const struct driver_config *config,
                         struct error *err) {
    *history = (struct history){.workload = config->workload,
                                .session = store_session_open(config->store, err),
                                .keeps_fields = store_keeps_fields(config->store),
                                .key_room = xcalloc(1, key_most_bytes(&config->workload->keys))};
    return history->session != NULL;
}

static void history_close(struct history *history) {
    store_session_close(history->session);
    free(history->key_room);
}

/* A note is "format=1 NAME=NUMBER ...". False if it has no such number. */
static bool note_number(const char *note, const char *name, uint64_t *number) {
    AUTO_FREE char *label = xasprintf(" %s=", name);
    const char *found = strstr(note, label);
    if (found)
        *number = strtoull(found + strlen(label), NULL, 10);
    return found != NULL;
}

/* The text is empty if there is no note that can be used. */
static void read_note(struct history *history, const char *key, char note[static NOTE_BYTES]) {
    struct slice value;
    uint64_t format;
    *note = '\0';
    if (store_get(history->session, (struct slice){key, strlen(key)}, &value) != STORE_OK)
        return;
    snprintf(note, NOTE_BYTES, " %.*s", (int)(value.length < NOTE_BYTES ? value.length : 0),
             value.data);
    if (!note_number(note, "format", &format) || format != NOTE_FORMAT) {
        log_warning("the store's note %s is not in a format that this version reads", key);
        *note = '\0';
    }
}

static void write_note(const struct driver_config *config, const char *key, const char *numbers) {
    struct error err;
    CLEANUP(history_close) struct history history;
    AUTO_FREE char *note = xasprintf("format=%d %s", NOTE_FORMAT, numbers);
    bool opened = history_open(&history, config, &err);
    if (!opened || store_put(history.session, (struct slice){key, strlen(key)},
                             (struct slice){note, strlen(note)}) != STORE_OK)
        log_warning("the store did not take the note %s, so a later run can be checked only "
                    "against its records: %s",
                    key, opened ? store_session_error(history.session) : err.message);
}

void history_note_load(const struct driver_config *config) {
    const struct workload *workload = config->workload;
    AUTO_FREE char *numbers = xasprintf("recordcount=%" PRIu64 " hashed=%d zeropadding=%zu",
                                        workload->settings.record_count, workload->keys.hashed,
                                        workload->keys.least_digits);
    write_note(config, LOAD_KEY, numbers);
}

void history_note_run(const struct driver_config *config, uint64_t inserted) {
    const struct settings *settings = &config->workload->settings;
    if (inserted == config->inserted)
        return;
    AUTO_FREE char *key = xasprintf(INSERTS_KEY, settings->client_index);
    AUTO_FREE char *numbers =
        xasprintf("recordcount=%" PRIu64 " clientcount=%" PRIu64 " inserted=%" PRIu64,
                  settings->record_count, settings->client_count, inserted);
    write_note(config, key, numbers);
}

/* True if the run's recordcount has been warned of. */
static bool check_load(struct history *history) {
    const struct workload *workload = history->workload;
    char note[NOTE_BYTES];
    uint64_t records, hashed, digits;
    read_note(history, LOAD_KEY, note);
    if (!note_number(note, "recordcount", &records) || !note_number(note, "hashed", &hashed) ||
        !note_number(note, "zeropadding", &digits))
        return false;
    if (hashed != workload->keys.hashed || digits != workload->keys.least_digits)
        log_warning("the store was loaded with insertorder=%s and zeropadding=%" PRIu64
                    ", and this run may name its keys otherwise; give it the same",
                    hashed ? "hashed" : "ordered", digits);
    uint64_t own = workload->settings.record_count;
    if (records != own)
        log_warning("the store was loaded with recordcount=%" PRIu64 ", and this run has %" PRIu64
                    ", so it %s; give it the same",
                    records, own,
                    own < records ? "uses only a part of the data, which caches hold more easily"
                                  : "asks for records that may not be there");
    return records != own;
}

/* How many records this client's earlier runs inserted, by their own account. */
static uint64_t noted_inserts(struct history *history) {
    const struct settings *settings = &history->workload->settings;
    AUTO_FREE char *key = xasprintf(INSERTS_KEY, settings->client_index);
    char note[NOTE_BYTES];
    uint64_t records, clients, inserted;
    read_note(history, key, note);
    if (!note_number(note, "recordcount", &records) || !note_number(note, "inserted", &inserted) ||
        !note_number(note, "clientcount", &clients) || records != settings->record_count)
        return 0;
    if (clients == settings->client_count)
        return inserted < INT64_MAX / clients ? inserted : 0;
    if (history->workload->shares[OPERATION_INSERT] > 0)
        log_warning("earlier runs inserted with clientcount=%" PRIu64 ", and this one has %" PRIu64
                    ", so some of its inserts may overwrite theirs; load a new store",
                    clients, settings->client_count);
    return 0;
}

static void ignore_field(void *context, struct slice name, struct slice data) {
    (void)context, (void)name, (void)data;
}

/* Whether the record of this client's insert with that number, from 0, is in the store. */
static bool has_insert(struct history *history, uint64_t number) {
    const struct workload *workload = history->workload;
    char *end = history->key_room + key_most_bytes(&workload->keys);
    const char *start = key_write(&workload->keys, workload_insert_index(workload, number), end);
    struct slice key = {start, (size_t)(end - start)}, value;
    enum store_status status =
        history->keeps_fields
            ? store_read_fields(history->session, key, NULL, 0, ignore_field, NULL)
            : store_get(history->session, key, &value);
    history->failed |= status == STORE_FAILED;
    return status == STORE_OK;
}

/* The first missing insert among those just before `end`; else `end`. */
static uint64_t find_gap(struct history *history, uint64_t known, uint64_t end) {
    uint64_t number = end - known > UNFINISHED_INSERTS ? end - UNFINISHED_INSERTS : known;
    while (number < end && has_insert(history, number))
        number++;
    return number;
}

/* Inserts are numbered in order, so their end is found by doubling and then halving a step. A run
 * reads any record before that end, so it is then moved back to before any gap. */
static uint64_t find_end_of_inserts(struct history *history, uint64_t known) {
    uint64_t end = known, step = 1;
    for (; step < MAX_STEP && has_insert(history, end + step - 1); step *= 2)
        end += step;
    while ((step /= 2) > 0 && !history->failed)
        if (has_insert(history, end + step - 1))
            end += step;
    for (uint64_t gap; !history->failed && (gap = find_gap(history, known, end)) < end;)
        end = gap;
    return history->failed ? known : end;
}

static void warn_of_shared_inserts(const struct workload *workload) {
    const struct settings *settings = &workload->settings;
    bool has_a_part = workload->requests.count < settings->record_count;
    if (has_a_part && workload->shares[OPERATION_INSERT] > 0 && settings->client_count == 1)
        log_warning("insertstart and insertcount divide only the loaded records: clients that run "
                    "at once will all insert the same keys. Give each clientcount and its own "
                    "clientindex");
}

bool history_recall(struct driver_config *config, struct error *err) {
    CLEANUP(history_close) struct history history;
    if (!history_open(&history, config, err))
        return false;
    warn_of_shared_inserts(config->workload);
    /* One question first, so that a server that does not answer costs one time-out. */
    has_insert(&history, 0);
    bool warned = !history.failed && check_load(&history);
    uint64_t noted = history.failed ? 0 : noted_inserts(&history);
    if (!history.failed)
        config->inserted = find_end_of_inserts(&history, noted);
    if (history.failed)
        log_warning("this run cannot be checked against the load and earlier runs: %s",
                    store_session_error(history.session));
    else if (config->inserted > noted && !warned)
        log_warning("the store holds about %" PRIu64 " records past recordcount that it has no "
                    "note of. If it was loaded with a larger recordcount, give this run the same. "
                    "New records will follow them",
                    config->inserted - noted);
    else if (noted)
        log_info("Earlier runs inserted %" PRIu64 " records; new ones will follow them.", noted);
    return true;
}
