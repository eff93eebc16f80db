#include "controller/ycsb/basic.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/random.h"

#define LEAST_TO_SIFT 4096

/* In the order of upstream's counts. */
static const struct {
    enum operation operation;
    const char *name;
} calls[] = {{OPERATION_READ, "READ"},
             {OPERATION_SCAN, "SCAN"},
             {OPERATION_UPDATE, "UPDATE"},
             {OPERATION_INSERT, "INSERT"},
             {OPERATION_DELETE, "DELETE"}};

struct digests {
    uint64_t *items;
    size_t count;
    size_t distinct; /* when they were last sifted */
};

struct basic {
    const struct client *client;
    const char *table;
    struct random *delays; /* one for each thread */
    pthread_mutex_t lock;
    struct digests seen[COUNT_OF(calls)];
};

static void print_properties(const struct properties *properties) {
    puts("***************** properties *****************");
    for (size_t i = 0; i < properties_count(properties); i++) {
        const struct property *property = properties_at(properties, i);
        if (!string_equal(property->name, "resp.password"))
            printf("\"%s\"=\"%s\"\n", property->name, property->value);
    }
    puts("**********************************************");
}

struct basic *basic_new(const struct client *client, const char *table) {
    if (!client->basic.verbose && !client->basic.count && client->basic.delay_ms == 0)
        return NULL;
    struct basic *basic = xcalloc(1, sizeof *basic);
    basic->client = client;
    basic->table = table;
    basic->delays = xcalloc(client->threads, sizeof *basic->delays);
    for (uint64_t i = 0; i < client->threads; i++)
        basic->delays[i].state = random_derive(~client->seed, i);
    pthread_mutex_init(&basic->lock, NULL);
    if (client->basic.verbose)
        print_properties(client->properties);
    return basic;
}

void basic_free(struct basic *basic) {
    if (!basic)
        return;
    for (size_t i = 0; i < COUNT_OF(calls); i++)
        free(basic->seen[i].items);
    pthread_mutex_destroy(&basic->lock);
    free(basic->delays);
    free(basic);
}

/* YCSB's own bytes all lie from 32 to 127; those of `compressibility` would break the line. */
static void print_bytes(struct slice bytes) {
    for (size_t i = 0; i < bytes.length; i++) {
        unsigned char byte = bytes.data[i];
        if (byte < ' ' || byte > 0x7f)
            printf("\\x%02x", byte);
        else
            putchar_unlocked(byte);
    }
}

static void print_request(const struct basic *basic, const char *name,
                          const struct driver_request *request) {
    flockfile(stdout);
    printf("%s %s %.*s", name, basic->table, (int)request->key.length, request->key.data);
    if (request->operation == OPERATION_SCAN)
        printf(" %" PRIu64, request->scan_length);
    if (request->operation != OPERATION_DELETE) {
        fputs(request->fields.length ? " [ " : " [ <all fields>", stdout);
        print_bytes(request->fields);
        putchar(']');
    }
    putchar('\n');
    funlockfile(stdout);
}

static int compare_digests(const void *a, const void *b) {
    return memcmp(a, b, sizeof(uint64_t));
}

static size_t sift(struct digests *digests) {
    if (digests->count)
        qsort(digests->items, digests->count, sizeof *digests->items, compare_digests);
    digests->distinct = 0;
    for (size_t i = 0; i < digests->count; i++)
        if (i == 0 || digests->items[i] != digests->items[i - 1])
            digests->items[digests->distinct++] = digests->items[i];
    return digests->count = digests->distinct;
}

static uint64_t digest_more(uint64_t digest, struct slice bytes) {
    for (size_t i = 0; i < bytes.length; i++)
        digest = random_derive(digest, (unsigned char)bytes.data[i]);
    return digest;
}

static void count_request(struct basic *basic, struct digests *digests,
                          const struct driver_request *request) {
    uint64_t digest = digest_more(digest_more(0, request->key), request->fields);
    pthread_mutex_lock(&basic->lock);
    *ARRAY_PUSH(digests->items, digests->count) = digest;
    if (digests->count > 2 * digests->distinct + LEAST_TO_SIFT)
        sift(digests);
    pthread_mutex_unlock(&basic->lock);
}

void basic_listen(void *context, unsigned thread, const struct driver_request *request) {
    struct basic *basic = context;
    double delay_ms = basic->client->basic.delay_ms;
    if (basic->client->basic.random_delay) /* whole milliseconds, below the setting */
        delay_ms = (double)random_below(&basic->delays[thread], (uint64_t)delay_ms);
    if (delay_ms > 0)
        clock_sleep((int64_t)(delay_ms * (double)NS_PER_MS));
    size_t call = 0;
    while (call + 1 < COUNT_OF(calls) && calls[call].operation != request->operation)
        call++;
    if (basic->client->basic.verbose)
        print_request(basic, calls[call].name, request);
    if (basic->client->basic.count)
        count_request(basic, &basic->seen[call], request);
}

void basic_print_counts(struct basic *basic) {
    if (!basic || !basic->client->basic.count)
        return;
    pthread_mutex_lock(&basic->lock);
    for (size_t i = 0; i < COUNT_OF(calls); i++)
        printf("[%sS], Uniques, %zu\n", calls[i].name, sift(&basic->seen[i]));
    pthread_mutex_unlock(&basic->lock);
}
