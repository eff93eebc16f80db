/* Usage: FUZZ_TARGET=NAME replay FILE...
 * Runs saved inputs through a target without libFuzzer, and prints the name of each that passes. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "common/memory.h"
#include "tests/fuzz/target.h"

int main(int argc, char **argv) {
    const struct fuzz_target *target = target_chosen();
    for (int i = 1; i < argc; i++) {
        FILE *file = fopen(argv[i], "rb");
        struct stat status;
        promise(file && fstat(fileno(file), &status) == 0);
        /* Of exactly its size, so that reading one byte too far is caught. */
        size_t length = (size_t)status.st_size;
        AUTO_FREE char *bytes = xcalloc(length, 1);
        promise(fread(bytes, 1, length, file) == length);
        fclose(file);
        target->run((struct slice){bytes, length});
        puts(argv[i]);
    }
    return EXIT_DONE;
}
