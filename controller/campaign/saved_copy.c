/* A secret cannot be cut out of YAML's text with any certainty, since it may be folded, escaped or
 * named by an alias. So a campaign that holds one is written again from its tree. */
#include "controller/campaign/saved_copy.h"

#include <ctype.h>
#include <strings.h>

#include "common/file.h"
#include "common/redact.h"
#include "common/text.h"

#define CAMPAIGN_LIMIT_BYTES (16 << 20)
#define INDENT 2

/* A JSON string is a YAML string too. */
static void append_scalar(struct buffer *out, const char *text) {
    bool plain = isalnum((unsigned char)*text) && strcasecmp(text, "null") != 0;
    for (const char *at = text; plain && *at; at++)
        plain = isalnum((unsigned char)*at) || strchr("._-/", *at);
    json_auto_t *string = plain ? NULL : json_string(text);
    AUTO_FREE char *quoted = string ? json_dumps(string, JSON_ENCODE_ANY) : NULL;
    buffer_append_text(out, quoted ? quoted : text);
}

/* Appends what follows a key's colon or an item's dash. True if a secret was left out. */
static bool append_node(struct buffer *out, const struct node *node, const char *name, int indent) {
    if (node->kind == NODE_SCALAR) {
        AUTO_FREE char *clean = redact_value(name, node->text);
        buffer_append_text(out, " ");
        append_scalar(out, clean);
        return !string_equal(clean, node->text);
    }
    if (node->kind != NODE_NULL && node->count == 0)
        buffer_append_text(out, node->kind == NODE_MAP ? " {}" : " []");
    bool redacted = false;
    for (size_t i = 0; i < node->count; i++) {
        const struct node *item = &node->items[i];
        bool keyed = node->kind == NODE_MAP;
        buffer_printf(out, "\n%*s", indent, "");
        if (keyed)
            append_scalar(out, item->key);
        buffer_append_text(out, keyed ? ":" : "-");
        redacted |= append_node(out, item, keyed ? item->key : name, indent + INDENT);
    }
    return redacted;
}

static void ignore_warning(void *context, const char *message) {
    (void)context, (void)message;
}

/* Finds a secret that is in the text but not in the tree, as in a line that was commented out.
 * "NAME: VALUE" is first turned into "NAME =VALUE", which redact_text knows. */
static bool text_holds_secret(char *text) {
    for (char *colon = text; (colon = strstr(colon, ": "));) {
        *colon++ = ' ';
        *colon = '=';
    }
    AUTO_FREE char *clean = redact_text(text);
    return !string_equal(clean, text);
}

bool campaign_saved_copy(const struct campaign *campaign, struct buffer *out, struct error *err) {
    const struct warner silent = {.warn = ignore_warning};
    AUTO_FREE char *text =
        text_read_file_warning(campaign->path, CAMPAIGN_LIMIT_BYTES, &silent, err);
    if (!text)
        return false;
    buffer_append_text(out, "# The campaign as it was run, without its secrets and comments.");
    bool redacted = append_node(out, campaign->root, "", 0);
    buffer_append_text(out, "\n");
    if (redacted || text_holds_secret(text))
        return true;
    buffer_release(out);
    return file_read(campaign->path, CAMPAIGN_LIMIT_BYTES, out, err);
}
