/* Rows with dbgen's columns, and the value ranges of the TPC-H specification, clause 4.2.3. They
 * are not dbgen's own rows, so the published answers do not apply to them. */
#include <inttypes.h>

#include "common/memory.h"
#include "offload/functions/lines.h"
#include "offload/functions/tpch/tbl.h"

#define BYTES_PER_PART 3900 /* its own row, and thirty of lineitem */
#define ORDER_DAYS 2406
#define CALENDAR_DAYS (ORDER_DAYS + 152)
#define CURRENT_DAY 1263 /* 1995-06-17 */
#define VOCABULARY 500
#define PICK(random, words) ((words)[random_below(random, COUNT_OF(words))])

struct day {
    char text[16];
};

static unsigned between(struct random *random, unsigned low, unsigned high) {
    return low + (unsigned)random_below(random, high - low + 1);
}

static unsigned retail_cents(unsigned part) {
    return 90000 + part / 10 % 20001 + 100 * (part % 1000);
}

static size_t emit_words(struct random *random, unsigned most, struct mbwu_output *output) {
    size_t size = 0;
    for (unsigned words = between(random, 2, most); words > 0; words--)
        size += lines_emit_word(random, VOCABULARY, output);
    return size;
}

/* Each value is drawn in a statement of its own, since C leaves the order of arguments open. */
static size_t emit_item(struct random *random, uint64_t index, unsigned parts,
                        const struct day *calendar, struct mbwu_output *output) {
    static const char *const instructions[] = {"DELIVER IN PERSON", "COLLECT COD", "NONE",
                                               "TAKE BACK RETURN"};
    static const char *const modes[] = {"REG AIR", "AIR", "RAIL", "SHIP", "TRUCK", "MAIL", "FOB"};
    unsigned part = between(random, 1, parts), supplier = between(random, 1, parts / 20 + 1);
    unsigned quantity = between(random, 1, 50), cents = quantity * retail_cents(part);
    unsigned discount = between(random, 0, 10), tax = between(random, 0, 8);
    unsigned ordered = between(random, 0, ORDER_DAYS - 1);
    unsigned shipped = ordered + between(random, 1, 121), due = ordered + between(random, 30, 90);
    unsigned received = shipped + between(random, 1, 30);
    int flag = received > CURRENT_DAY ? 'N' : "AR"[between(random, 0, 1)];
    const char *instruction = PICK(random, instructions), *mode = PICK(random, modes);
    char text[192];
    size_t size = (size_t)snprintf(
        text, sizeof text, "%" PRIu64 "|%u|%u|%u|%u|%u.%02u|0.%02u|0.%02u|%c|%c|%s|%s|%s|%s|%s|",
        index / 4 + 1, part, supplier, (unsigned)(index % 4) + 1, quantity, cents / 100,
        cents % 100, discount, tax, flag, shipped > CURRENT_DAY ? 'O' : 'F', calendar[shipped].text,
        calendar[due].text, calendar[received].text, instruction, mode);
    mbwu_emit(output, text, size);
    size += emit_words(random, 7, output);
    mbwu_emit(output, "|\n", 2);
    return size + 2;
}

static void emit_part(struct random *random, unsigned key, struct mbwu_output *output) {
    static const char *const grades[] = {"STANDARD", "SMALL",   "MEDIUM",
                                         "LARGE",    "ECONOMY", "PROMO"};
    static const char *const finishes[] = {"ANODIZED", "BURNISHED", "PLATED", "POLISHED",
                                           "BRUSHED"};
    static const char *const metals[] = {"TIN", "NICKEL", "BRASS", "STEEL", "COPPER"};
    static const char *const containers[] = {"SM CASE", "LG BOX", "MED BAG", "JUMBO JAR"};
    unsigned maker = between(random, 1, 5), brand = between(random, 1, 5);
    unsigned size = between(random, 1, 50), cents = retail_cents(key);
    const char *grade = PICK(random, grades), *finish = PICK(random, finishes);
    const char *metal = PICK(random, metals), *container = PICK(random, containers);
    mbwu_printf(output, "%u|", key);
    emit_words(random, 7, output);
    mbwu_printf(output, "|Manufacturer#%u|Brand#%u%u|%s %s %s|%u|%s|%u.%02u|", maker, maker, brand,
                grade, finish, metal, size, container, cents / 100, cents % 100);
    emit_words(random, 3, output);
    mbwu_emit(output, "|\n", 2);
}

void tbl_generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    struct random random = {random_derive(request->seed, input)};
    uint64_t wanted = request->size_bytes / BYTES_PER_PART + 1;
    unsigned parts = wanted < TPCH_MOST_PART_KEY ? (unsigned)wanted : TPCH_MOST_PART_KEY;
    for (unsigned key = 1; input == 1 && key <= parts; key++)
        emit_part(&random, key, output);
    AUTO_FREE struct day *calendar = xcalloc(CALENDAR_DAYS, sizeof *calendar);
    for (int day = 0; day < CALENDAR_DAYS; day++) {
        uint32_t date = tbl_add_days(19920101, day);
        snprintf(calendar[day].text, sizeof calendar->text, "%u-%02u-%02u", date / 10000,
                 date / 100 % 100, date % 100);
    }
    for (uint64_t index = 0, written = 0; input == 0 && written < request->size_bytes; index++)
        written += emit_item(&random, index, parts, calendar, output);
}
