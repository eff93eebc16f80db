/* Two passes. The first takes out each field that public_fields.c does not let through, and gathers
 * what is private. The second replaces those things in the text that is left, so a host that is
 * named once in a URL also goes from a note that gives its bare name. The format's own words are
 * left alone: a machine called "network" must not turn the setup of that name into an alias. */
#include "reports/compare/anonymize.h"

#include "common/memory.h"
#include "reports/compare/aliases.h"
#include "reports/compare/public_fields.h"
#include "reports/page/field.h"

struct anonymizer {
    struct aliases *aliases;
    json_t *texts;     /* the strings that the second pass rewrites */
    json_t *undecided; /* an object whose keys are PARENT.NAME */
};

struct field {
    const char *name;
    const json_t *holder;
    enum treatment treatment;
};

static bool is_made_of(const char *text, const char *characters) {
    return text[strspn(text, characters)] == '\0';
}

static bool is_number(const char *text) {
    return is_made_of(text, "0123456789.-");
}

/* A plain word or a number would be found in innocent sentences too. */
static bool is_peculiar(const char *text) {
    return !is_number(text) &&
           !is_made_of(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ");
}

static bool ends_with(const char *text, const char *end) {
    return strlen(text) >= strlen(end) && string_equal(text + strlen(text) - strlen(end), end);
}

/* Notes quote a property as 'NAME' or as NAME=VALUE. */
static void gather_withheld(struct aliases *aliases, const char *name, const json_t *value) {
    const char *text = json_string_value(value), *key;
    json_t *child;
    if (text) {
        AUTO_FREE char *pair = xasprintf("%s=%s", name, text);
        AUTO_FREE char *quoted = xasprintf("'%s'", name);
        aliases_add_found(aliases, text);
        if (ends_with(name, "host") || ends_with(name, "hostname"))
            aliases_add_host(aliases, text);
        else if (is_peculiar(text))
            aliases_add(aliases, ALIAS_PRIVATE, text);
        aliases_add(aliases, ALIAS_PRIVATE, pair);
        aliases_add(aliases, ALIAS_PRIVATE, quoted);
    }
    FOR_EACH (item, value)
        gather_withheld(aliases, name, item);
    json_object_foreach((json_t *)value, key, child) {
        gather_withheld(aliases, key, child);
    }
}

/* A stock workload, or the function that stands in for one. */
static bool is_built_in(const struct field *field, const char *file) {
    return (strlen(file) == 1 && strchr("abcdef", *file)) || string_equal(file, "mbwu") ||
           field_is(field->holder, "function", file);
}

static void gather_text(struct anonymizer *anonymizer, const struct field *field, json_t *value) {
    struct aliases *aliases = anonymizer->aliases;
    const char *text = json_string_value(value), *equals = strchr(text, '=');
    if (field->treatment == TREAT_WORD ||
        (field->treatment == TREAT_HOST && string_equal(text, "local")))
        return;
    /* A folder that serves as a medium is named by its path, which may have spaces in it. */
    bool is_folder =
        string_equal(field->name, "name") && *text == '/' && !string_starts_with(text, "/dev/");
    if (field->treatment == TREAT_HOST)
        aliases_add_host(aliases, text);
    else if (field->treatment == TREAT_SERIAL)
        aliases_add(aliases, ALIAS_SERIAL, text);
    else if (is_folder || (field->treatment == TREAT_FILE && !is_built_in(field, text)))
        aliases_add(aliases, ALIAS_PATH, text);
    else if (field->treatment == TREAT_PARAMETER && equals && !is_number(equals + 1))
        aliases_add(aliases, ALIAS_PRIVATE, is_peculiar(equals + 1) ? equals + 1 : text);
    aliases_add_found(aliases, text);
    json_array_append(anonymizer->texts, value);
}

static bool holds_text(const json_t *value) {
    FOR_EACH (item, value)
        if (holds_text(item))
            return true;
    return json_is_string(value);
}

static void filter_value(struct anonymizer *anonymizer, const struct field *field, json_t *value);

static void filter_object(struct anonymizer *anonymizer, const char *parent, json_t *object) {
    const char *name;
    json_t *value;
    void *next;
    json_object_foreach_safe(object, next, name, value) {
        struct field field = {name, object, public_fields_treatment(parent, name)};
        if (field.treatment == TREAT_FIGURE && holds_text(value))
            field.treatment = TREAT_UNDECIDED;
        if (field.treatment == TREAT_UNDECIDED) {
            AUTO_FREE char *path = xasprintf("%s%s%s", parent, *parent ? "." : "", name);
            json_object_set_new(anonymizer->undecided, path, json_true());
        }
        if (field.treatment == TREAT_WITHHOLD) {
            gather_withheld(anonymizer->aliases, name, value);
            json_object_set_new(object, name, json_null());
        } else if (field.treatment == TREAT_DROP || field.treatment == TREAT_UNDECIDED) {
            gather_withheld(anonymizer->aliases, name, value);
            json_object_del(object, name);
        } else {
            filter_value(anonymizer, &field, value);
        }
    }
}

static void filter_value(struct anonymizer *anonymizer, const struct field *field, json_t *value) {
    if (json_is_string(value))
        gather_text(anonymizer, field, value);
    else if (json_is_object(value))
        filter_object(anonymizer, field->name, value);
    FOR_EACH (item, value)
        filter_value(anonymizer, field, item);
}

void anonymize(json_t *tree, const struct warner *warner) {
    json_auto_t *texts = json_array(), *undecided = json_object();
    struct anonymizer anonymizer = {
        .aliases = aliases_new(), .texts = texts, .undecided = undecided};
    filter_value(&anonymizer, &(struct field){.name = "", .treatment = TREAT_TEXT}, tree);
    FOR_EACH (text, texts) {
        AUTO_FREE char *clean = aliases_replace(anonymizer.aliases, json_string_value(text));
        json_string_set_nocheck(text, clean);
    }
    aliases_free(anonymizer.aliases);
    const char *path;
    json_t *unused;
    json_object_foreach(undecided, path, unused) {
        warner_warn(warner, "the field %s is withheld: this version does not know it to be public",
                    path);
    }
}
