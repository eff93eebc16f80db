/* RocksDB's C API tells nothing about the library itself, so the dynamic loader is asked. */
#include "kvserver/rocksdb/library.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <pthread.h>
#include <stdlib.h>

#include "common/memory.h"
#include "kvserver/describe.h"
#include "kvserver/rocksdb/readback.h"

/* C++'s operator new, where size_t is unsigned long. */
#define OPERATOR_NEW "_Znwm"

static char linked_version[32] = "unknown";

/* The loaded object that defines the symbol, searching from `handle`; or NULL. */
static const struct link_map *find_definer(void *handle, const char *symbol) {
    void *address = dlsym(handle, symbol), *object = NULL;
    Dl_info info;
    return address && dladdr1(address, &info, &object, RTLD_DL_LINKMAP) ? object : NULL;
}

/* NULL if RocksDB is linked statically. */
static const struct link_map *find_library(void) {
    const struct link_map *library = find_definer(RTLD_DEFAULT, "rocksdb_open");
    return library && *library->l_name ? library : NULL;
}

/* The file's name usually ends in the whole version, and reading it starts no thread. Otherwise
 * RocksDB is made to write its version into an OPTIONS file. */
static void find_version(void) {
    static const char stem[] = "/librocksdb.so.";
    const struct link_map *library = find_library();
    char path[PATH_MAX];
    const char *name = library && realpath(library->l_name, path) ? strstr(path, stem) : NULL;
    const char *version = name ? name + strlen(stem) : "";
    struct error unused;
    bool whole = strchr(version, '.') != strrchr(version, '.') && !strchr(version, '/');
    json_auto_t *defaults = whole ? NULL : readback_from_trial(NULL, &unused);
    if (defaults)
        version = json_string_value(json_object_get(defaults, READBACK_VERSION));
    if (version && *version)
        string_copy(linked_version, sizeof linked_version, version);
}

const char *store_rocksdb_version(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, find_version);
    return linked_version;
}

/* A static library's symbols are mixed with ours, so RocksDB's own must tell: it has the class
 * SyncPoint only along with its assertions. The other symbol shows that these names still apply. */
extern const char sync_point_symbol[] __asm__("_ZN7rocksdb9SyncPoint11GetInstanceEv")
    __attribute__((weak));
extern const char perf_context_symbol[] __asm__("_ZN7rocksdb16get_perf_contextEv")
    __attribute__((weak));

static json_t *assertions_of_archive(void) {
    return perf_context_symbol ? json_boolean(sync_point_symbol != NULL) : json_null();
}

/* A library that was compiled without NDEBUG names the C library's handler for a failed assertion
 * among its dynamic symbols. */
json_t *store_rocksdb_assertions(void) {
    static const char handler[] = "__assert_fail";
    const struct link_map *library = find_library();
    if (!library)
        return assertions_of_archive();
    ElfW(Addr) names = 0;
    size_t size = 0;
    for (const ElfW(Dyn) *entry = library->l_ld; entry->d_tag != DT_NULL; entry++) {
        if (entry->d_tag == DT_STRTAB)
            names = entry->d_un.d_ptr;
        else if (entry->d_tag == DT_STRSZ)
            size = entry->d_un.d_val;
    }
    if (!names || !size)
        return json_null();
    /* On some architectures the loader leaves this address relative to the library's. */
    if (names < library->l_addr)
        names += library->l_addr;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): ELF gives addresses as integers */
    return json_boolean(memmem((const void *)names, size, handler, sizeof handler));
}

/* A RocksDB that was built with jemalloc brings it along, but behind the C library unless the
 * program links it too. Then `new` comes from one allocator and malloc_usable_size from the other.
 */
bool library_check_allocator(struct error *err) {
    const struct link_map *allocator = find_definer(RTLD_DEFAULT, OPERATOR_NEW);
    if (!allocator || !*allocator->l_name ||
        allocator == find_definer(RTLD_DEFAULT, "malloc_usable_size"))
        return true;
    void *handle = dlopen(allocator->l_name, RTLD_LAZY | RTLD_NOLOAD);
    bool has_own_malloc = handle && find_definer(handle, "malloc_usable_size") == allocator;
    if (handle)
        dlclose(handle);
    return !has_own_malloc ||
           error_set(err,
                     "this RocksDB allocates with %s, which the program was not linked with, and "
                     "would crash; build with make ROCKSDB=PREFIX, or name that file in LD_PRELOAD",
                     allocator->l_name);
}
