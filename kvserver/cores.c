#include "kvserver/cores.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static bool take_id(const char **cursor, unsigned long *id) {
    const char *start = *cursor + strspn(*cursor, " ");
    if (!isdigit((unsigned char)*start))
        return false;
    char *end;
    *id = strtoul(start, &end, 10);
    *cursor = end + strspn(end, " ");
    return *id < CPU_SETSIZE;
}

static bool take_range(const char **cursor, unsigned long *first, unsigned long *last) {
    if (!take_id(cursor, first))
        return false;
    *last = *first;
    if (**cursor != '-')
        return true;
    ++*cursor;
    return take_id(cursor, last) && *last >= *first;
}

bool cores_parse(const char *text, struct core_list *cores, struct error *err) {
    cores->count = 0;
    for (const char *cursor = text;; cursor++) {
        unsigned long first, last;
        if (!take_range(&cursor, &first, &last) || (*cursor && *cursor != ','))
            return error_input(err, "'%s' is no list of cores; write one as 0-3,6", text);
        for (unsigned long id = first; id <= last; id++) {
            if (cores_find(cores, (int)id) >= 0)
                return error_input(err, "'%s' has core %lu twice", text, id);
            cores->ids[cores->count++] = (uint16_t)id;
        }
        if (!*cursor)
            return true;
    }
}

int cores_find(const struct core_list *cores, int id) {
    for (unsigned i = 0; i < cores->count; i++)
        if (cores->ids[i] == id)
            return (int)i;
    return -1;
}

void cores_allowed(const struct core_list *except, struct core_list *cores) {
    cpu_set_t set;
    CPU_ZERO(&set);
    sched_getaffinity(0, sizeof set, &set);
    cores->count = 0;
    for (int id = 0; id < CPU_SETSIZE; id++)
        if (CPU_ISSET(id, &set) && (!except || cores_find(except, id) < 0))
            cores->ids[cores->count++] = (uint16_t)id;
}

bool cores_check_allowed(const struct core_list *cores, const char *option, struct error *err) {
    struct core_list allowed;
    cores_allowed(NULL, &allowed);
    for (unsigned i = 0; i < cores->count; i++)
        if (cores_find(&allowed, cores->ids[i]) < 0)
            return error_input(err,
                               "the engine option %s names core %u, which is not among the %u that "
                               "this process may use",
                               option, cores->ids[i], allowed.count);
    return true;
}

bool cores_pin(const struct core_list *cores, pid_t thread, struct error *err) {
    cpu_set_t set;
    CPU_ZERO(&set);
    for (unsigned i = 0; i < cores->count; i++)
        CPU_SET(cores->ids[i], &set);
    return cores->count == 0 || sched_setaffinity(thread, sizeof set, &set) == 0 ||
           error_system(err, "cannot keep a thread to its cores");
}
