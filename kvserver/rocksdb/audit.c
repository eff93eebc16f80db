/* RocksDB accepts many settings that it then does not use. It raises a number that is too small,
 * takes a plug-in that it does not know for none, and lets one option override another. */
#include "kvserver/rocksdb/audit.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "kvserver/rocksdb/parser.h"
#include "kvserver/rocksdb/readback.h"

/* RocksDB writes a fraction with six decimals. */
#define FRACTION_TOLERANCE 1e-6

/* An option whose name starts with `prefix` has an effect only while `other` has this value. */
static const struct dependency {
    const char *prefix, *other, *value;
} dependencies[] = {
    {"block_cache", "no_block_cache", "false"},
    {"max_background_jobs", "max_background_compactions", "-1"},
    {"max_background_jobs", "max_background_flushes", "-1"},
    {"compaction_options_universal.", "compaction_style", "kCompactionStyleUniversal"},
    {"compaction_options_fifo.", "compaction_style", "kCompactionStyleFIFO"},
    {"min_blob_size", "enable_blob_files", "true"},
    {"blob_", "enable_blob_files", "true"},
    {"bottommost_compression_opts.", "bottommost_compression_opts.enabled", "true"},
};

struct audit {
    struct unmet_list *unmet;
    json_t *in_force;
    json_t *later;    /* the source of each name that a later setting has set */
    json_t *defaults; /* RocksDB's own, found when they are first needed */
};

static const char *text_of(const json_t *values, const char *name) {
    return json_string_value(json_object_get(values, name));
}

static const char *default_of(struct audit *audit, const char *name) {
    struct error unused;
    if (!audit->defaults && !(audit->defaults = readback_from_trial(NULL, &unused)))
        audit->defaults = json_object();
    return text_of(audit->defaults, name);
}

static bool is_nothing(const char *value) {
    return !value || !*value || string_equal(value, "nullptr");
}

static bool are_same_value(const char *asked, const char *actual) {
    long double wanted = setting_number(asked), found = actual ? setting_number(actual) : NAN;
    /* For an unsigned option, -1 means the largest value. */
    if (wanted == -1 && (found == UINT64_MAX || found == UINT32_MAX))
        return true;
    return fabsl(wanted - found) <= FRACTION_TOLERANCE || string_equal(asked, actual) ||
           (is_nothing(asked) && is_nothing(actual));
}

/* A plug-in has short names too, and is written out under its long one. */
static bool may_be_another_name(const char *value) {
    bool enumerator = value[0] == 'k' && isupper((unsigned char)value[1]);
    return isnan(setting_number(value)) && !enumerator;
}

/* The letters before any argument: "skip_list:3" gives "skiplist". */
static char *letters_of(const char *value) {
    char *letters = xstrndup(value, strcspn(value, ":")), *to = letters;
    for (const char *from = letters; *from; from++)
        if (isalpha((unsigned char)*from))
            *to++ = *from;
    *to = '\0';
    return letters;
}

/* A name that RocksDB does not know leaves the default in place. */
static bool plugin_was_made(struct audit *audit, const char *name, const char *asked,
                            const char *actual) {
    AUTO_FREE char *short_name = letters_of(asked);
    AUTO_FREE char *long_name = letters_of(actual);
    if (is_nothing(actual) || is_nothing(asked))
        return false;
    if (strcasestr(long_name, short_name))
        return true;
    const char *fallback = default_of(audit, name);
    return fallback && !string_equal(actual, fallback);
}

static bool has_fields(json_t *values, const char *name) {
    const char *key;
    json_t *value;
    json_object_foreach(values, key, value) {
        if (string_starts_with(key, name) && key[strlen(name)] == '.')
            return true;
    }
    return false;
}

static bool was_later_set_by(const struct audit *audit, const char *name,
                             enum setting_source source) {
    const json_t *later = json_object_get(audit->later, name);
    return later && json_integer_value(later) == source;
}

static bool every_level_has(const char *levels, const char *compression) {
    AUTO_FREE char *copy = xstrdup(levels);
    for (char *rest = copy, *level; (level = strsep(&rest, ":"));)
        if (!string_equal(level, compression))
            return false;
    return true;
}

/* The option that takes away this one's effect, or NULL. */
static const char *find_overriding_option(struct audit *audit, const struct setting *setting,
                                          const char *name) {
    const char *levels = text_of(audit->in_force, "compression_per_level");
    if (string_equal(name, "compression") && !is_nothing(levels) &&
        !every_level_has(levels, setting->value))
        return "compression_per_level";
    for (size_t i = 0; i < COUNT_OF(dependencies); i++) {
        const struct dependency *rule = &dependencies[i];
        const char *other = text_of(audit->in_force, rule->other);
        if (!string_starts_with(name, rule->prefix) || string_equal(name, rule->other) || !other ||
            string_equal(other, rule->value) || !json_object_get(audit->in_force, name))
            continue;
        /* A file that RocksDB wrote lists every option. A default there was not asked for. */
        if (setting->source != SETTING_FILE ||
            !are_same_value(setting->value, default_of(audit, name)))
            return rule->other;
    }
    return NULL;
}

static void audit_unreported(struct audit *audit, const struct setting *setting, const char *name) {
    /* An old file gives the fields of compression_opts by position. */
    if (is_nothing(setting->value) || has_fields(audit->in_force, name))
        return;
    if (!setting->parent && parser_accepts_any_value(setting))
        unmet_add(audit->unmet, setting, UNMET_UNREPORTED, NULL, NULL);
    else if (!json_object_get(audit->later, name))
        json_object_set_new(audit->in_force, name, json_string(setting->value));
}

static void audit_difference(struct audit *audit, const struct setting *setting, const char *name,
                             const char *actual) {
    bool plugin = may_be_another_name(setting->value);
    bool filter = string_equal(name, "filter_policy");
    if (was_later_set_by(audit, name, SETTING_CACHING_OFF)) {
        unmet_add(audit->unmet, setting, UNMET_CACHING_OFF, actual, NULL);
    } else if (was_later_set_by(audit, name, SETTING_DEFAULT)) {
        unmet_add(audit->unmet, setting, UNMET_MANAGED, actual, NULL);
    } else if (!plugin) {
        AUTO_FREE char *reason = xasprintf("RocksDB changed it to %s", actual);
        unmet_add(audit->unmet, setting, UNMET_CHANGED, actual, reason);
    } else if (!plugin_was_made(audit, name, setting->value, actual)) {
        AUTO_FREE char *reason = xasprintf(
            "RocksDB does not know that value, and uses %s%s", is_nothing(actual) ? "none" : actual,
            filter ? "; write one with its bits per key, such as bloomfilter:10" : "");
        unmet_add(audit->unmet, setting, UNMET_IGNORED, actual, reason);
    }
}

static void audit_setting(struct audit *audit, const struct setting *setting, const char *name) {
    const char *actual = text_of(audit->in_force, name);
    const char *other = find_overriding_option(audit, setting, name);
    if (other && was_later_set_by(audit, other, SETTING_CACHING_OFF)) {
        unmet_add(audit->unmet, setting, UNMET_CACHING_OFF, NULL, NULL);
    } else if (other) {
        AUTO_FREE char *reason =
            xasprintf("it has no effect while %s is %s", other, text_of(audit->in_force, other));
        unmet_add(audit->unmet, setting, UNMET_OVERRIDDEN, NULL, reason);
    } else if (!actual) {
        audit_unreported(audit, setting, name);
    } else if (!are_same_value(setting->value, actual)) {
        audit_difference(audit, setting, name, actual);
    } else if (string_equal(actual, "rocksdb.BuiltinBloomFilter")) {
        unmet_add(audit->unmet, setting, UNMET_IGNORED, NULL,
                  "it gives no bits per key, so RocksDB builds no filters; write one such as "
                  "bloomfilter:10");
    }
}

/* The user's later setting replaces an earlier one on purpose, so only the last is compared. */
void audit_options(struct rocks_options *options, json_t *in_force) {
    struct audit audit = {.unmet = &options->unmet, .in_force = in_force, .later = json_object()};
    CLEANUP(settings_release) struct settings parts = {0};
    for (size_t i = 0; i < options->settings.count; i++)
        if (setting_is_for(&options->settings.items[i], options->section))
            settings_add_parts(&parts, &options->settings.items[i]);
    json_auto_t *compared = json_object();
    for (size_t i = parts.count; i--;) {
        const struct setting *setting = &parts.items[i];
        AUTO_FREE char *name = setting_name(setting);
        if (setting->source != SETTING_DEFAULT && !json_object_get(compared, name))
            audit_setting(&audit, setting, name);
        if (setting->source == SETTING_FILE || setting->source == SETTING_STRING)
            json_object_set_new(compared, name, json_true());
        if (!json_object_get(audit.later, name))
            json_object_set_new(audit.later, name, json_integer(setting->source));
    }
    json_decref(audit.later);
    json_decref(audit.defaults);
}
