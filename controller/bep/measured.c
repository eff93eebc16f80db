#include "controller/bep/measured.h"

#include "controller/bep/break_even.h"

json_t *bep_analyse(struct records *records, const json_t *results, const struct node *plan,
                    struct error *err) {
    (void)records, (void)plan, (void)err;
    return bep_gather(NULL, results);
}
