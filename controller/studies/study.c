#include "controller/studies/study.h"

const struct study *const studies[] = {
    &csd_study,
    NULL,
};
