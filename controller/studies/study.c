#include "controller/studies/study.h"

const struct study *const studies[] = {
    NULL,
};
