#include "kvserver/describe.h"

#include "kvserver/engine.h"

json_t *store_describe(struct store *store) {
    return store->engine->describe ? store->engine->describe(store) : NULL;
}
