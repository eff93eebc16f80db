/* The kinds of operation that a workload mixes. */
#pragma once

enum operation {
    OPERATION_READ,
    OPERATION_UPDATE,
    OPERATION_INSERT,
    OPERATION_SCAN,
    OPERATION_READ_MODIFY_WRITE,
    OPERATION_DELETE,
    OPERATION_KINDS
};

/* "read", "update", "insert", "scan", "read-modify-write" or "delete". */
const char *operation_name(enum operation operation);

/* Before an operation's name, it marks latency that counts from when the operation was due. */
#define OPERATION_INTENDED "intended "
