#include "tests/unit/check.h"

#include <stdlib.h>

#include "common/file.h"
#include "common/memory.h"

void check_near(double value, double expected, double tolerance, const char *file, int line) {
    if (fabs(value - expected) <= tolerance)
        return;
    print_error("%.12g is not within %g of %.12g\n", value, tolerance, expected);
    _fail(file, line);
}

int scratch_setup(void **state) {
    *state = xstrdup("/var/tmp/mbwu-test-XXXXXX");
    return mkdtemp(*state) ? 0 : -1;
}

int scratch_teardown(void **state) {
    AUTO_FREE char *path = *state;
    struct error err;
    return file_remove_tree(path, &err) ? 0 : -1;
}
