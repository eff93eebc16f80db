/* The kinds of operation that a workload mixes. */
#pragma once

enum operation {
    OPERATION_READ,
    OPERATION_UPDATE,
    OPERATION_INSERT,
    OPERATION_SCAN,
    OPERATION_READ_MODIFY_WRITE,
    OPERATION_KINDS
};

/* "read", "update", "insert", "scan" or "read-modify-write". */
const char *operation_name(enum operation operation);
