/* A function of your own: counts the lines that are longer than `width`, and hands them on.
 *
 *     cc -O2 -shared -fPIC long_lines.c $(pkg-config --cflags mbwu) -o functions/long-lines.so
 *     mbwuctl offload long-lines --functions-dir functions --input notes.txt --param width=72
 */
#include <inttypes.h>
#include <mbwu/function.h>
#include <stdlib.h>

struct counter {
    uint64_t lines;
    size_t width;
};

/* The layout comes zeroed, which asks for lines. */
static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    (void)layout;
    struct counter *counter = calloc(1, sizeof *counter);
    if (!counter)
        return mbwu_fail(fault, NULL, "out of memory"), NULL;
    counter->width = (size_t)setup->values[0].integer;
    return counter;
}

static uint64_t scan(size_t width, const struct mbwu_span *span, struct mbwu_output *output) {
    uint64_t lines = 0;
    for (const uint8_t *line = span->data, *end = line + span->size; line < end;) {
        size_t length = (size_t)((const uint8_t *)memchr(line, '\n', (size_t)(end - line)) - line);
        lines += length > width;
        if (length > width && output)
            mbwu_emit(output, line, length + 1);
        line += length + 1;
    }
    return lines;
}

/* A filtered page is lines too, so it needs no code of its own. */
static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)output, (void)fault;
    struct counter *counter = state;
    counter->lines += scan(counter->width, page->spans, NULL);
    return true;
}

static bool filter(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                   struct mbwu_fault *fault) {
    (void)fault;
    scan(((struct counter *)state)->width, page->spans, output);
    return true;
}

static void save(void *state, struct mbwu_output *output) {
    mbwu_emit(output, &((struct counter *)state)->lines, sizeof(uint64_t));
}

static bool merge(void *state, const void *saved, size_t size, struct mbwu_fault *fault) {
    uint64_t lines;
    if (size != sizeof lines)
        return mbwu_fail(fault, NULL, "the partial result is damaged");
    memcpy(&lines, saved, size);
    ((struct counter *)state)->lines += lines;
    return true;
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    mbwu_printf(output, "{\"lines\": %" PRIu64 "}", ((struct counter *)state)->lines);
    return MBWU_DONE;
}

static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    (void)input;
    for (uint64_t written = 0, line = 0; written < request->size_bytes; line++) {
        int length = 1 + (int)((request->seed % 100 + 37 * line) % 100);
        mbwu_printf(output, "%*s\n", length, "x");
        written += (uint64_t)length + 1;
    }
}

static const struct mbwu_parameter parameters[] = {
    {"width", MBWU_INTEGER, "80", "the most bytes of a line that is not long", 0, 1e6}, {0}};

const struct mbwu_function mbwu_function = {
    .version = MBWU_FUNCTION_VERSION,
    .inputs = 1,
    .name = "long-lines",
    .summary = "how many lines are longer than a width",
    .parameters = parameters,
    .init = init,
    .process = process,
    .filter = filter,
    .save = save,
    .merge = merge,
    .finish = finish,
    .release = free,
    .generate = generate,
};
