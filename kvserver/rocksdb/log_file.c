/* The file is a row of 32 KiB blocks, and no record crosses from one into the next. A record is a
 * masked CRC-32C (4 bytes), a length (2), a type (1) and the payload. In a log that may be recycled
 * the header ends in the log's number (4), which tells its records from those of an earlier use.
 * The CRC covers everything from the type on. Numbers are little-endian. */
#include "kvserver/rocksdb/log_file.h"

#include <endian.h>
#include <pthread.h>
#include <unistd.h>

#include "common/memory.h"

#define BLOCK_BYTES 32768
#define TYPE_AT 6
#define HEADER_BYTES 7
#define RECYCLABLE_HEADER_BYTES 11
#define CRC_POLYNOMIAL 0x82f63b78u
#define CRC_MASK_DELTA 0xa282ead8u

/* Row N gives the CRC of a byte that N zero bytes follow, so that eight can be taken at a time. */
static uint32_t crc_table[8][256];

static void fill_crc_table(void) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (size_t row = 0; row < COUNT_OF(crc_table); row++) {
            for (int bit = 0; bit < 8; bit++)
                crc = crc >> 1 ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
            crc_table[row][byte] = crc;
        }
    }
}

static uint32_t masked_crc(const uint8_t *bytes, size_t length) {
    uint32_t crc = UINT32_MAX;
    for (; length >= 8; bytes += 8, length -= 8) {
        uint64_t word;
        memcpy(&word, bytes, sizeof word);
        word = le64toh(word) ^ crc;
        crc = 0;
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++)
            crc ^= crc_table[7 - i][(uint8_t)(word >> 8 * i)];
    }
    for (; length; bytes++, length--)
        crc = crc >> 8 ^ crc_table[0][(uint8_t)crc ^ *bytes];
    crc = ~crc;
    return (crc >> 15 | crc << 17) + CRC_MASK_DELTA;
}

static uint32_t read_u32(const uint8_t *bytes) {
    uint32_t value;
    memcpy(&value, bytes, sizeof value);
    return le32toh(value);
}

/* Types 5 to 8 are recyclable, and from 10 on every odd one is. */
static bool is_recyclable(uint8_t type) {
    return (type >= 5 && type <= 8) || (type >= 10 && type % 2 == 1);
}

/* The size of the sound record of this log that starts here, or 0 if there is none. */
static size_t record_bytes(const uint8_t *at, size_t left, uint64_t number) {
    if (left < HEADER_BYTES || at[TYPE_AT] == 0)
        return 0;
    bool recyclable = is_recyclable(at[TYPE_AT]);
    size_t size =
        (recyclable ? RECYCLABLE_HEADER_BYTES : HEADER_BYTES) + (at[4] | (size_t)at[5] << 8);
    if (size > left || (recyclable && read_u32(at + HEADER_BYTES) != (uint32_t)number))
        return 0;
    return masked_crc(at + TYPE_AT, size - TYPE_AT) == read_u32(at) ? size : 0;
}

static bool is_zero(const uint8_t *bytes, size_t length) {
    return length == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, length - 1) == 0);
}

struct log_scan {
    uint64_t number, block_start;
    bool stopped; /* at something that is not a record */
    bool recyclable;
    struct log_extent extent;
};

static void scan_block(struct log_scan *scan, const uint8_t *block, size_t length) {
    struct log_extent *extent = &scan->extent;
    if (scan->stopped) {
        extent->resumes = record_bytes(block, length, scan->number) > 0;
        extent->torn |= !is_zero(block, length);
        return;
    }
    size_t at = 0;
    for (size_t size; (size = record_bytes(block + at, length - at, scan->number)); at += size) {
        scan->recyclable |= is_recyclable(block[at + TYPE_AT]);
        extent->sound_bytes = scan->block_start + at + size;
    }
    /* The end of a block is padded where the next header would not fit. */
    if (length == BLOCK_BYTES &&
        length - at < (scan->recyclable ? RECYCLABLE_HEADER_BYTES : HEADER_BYTES))
        return;
    scan->stopped = true;
    extent->torn = !is_zero(block + at, length - at);
    /* The bad record's length cannot be trusted, so the next one may start anywhere. */
    while (!extent->resumes && ++at < length)
        extent->resumes = record_bytes(block + at, length - at, scan->number) > 0;
}

bool log_file_scan(int fd, uint64_t number, struct log_extent *extent, struct error *err) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fill_crc_table);
    AUTO_FREE uint8_t *block = xcalloc(1, BLOCK_BYTES);
    struct log_scan scan = {.number = number};
    for (ssize_t length = BLOCK_BYTES; length == BLOCK_BYTES && !scan.extent.resumes;
         scan.block_start += BLOCK_BYTES) {
        length = pread(fd, block, BLOCK_BYTES, (off_t)scan.block_start);
        if (length < 0)
            return error_system(err, "cannot read it");
        scan_block(&scan, block, (size_t)length);
    }
    *extent = scan.extent;
    extent->torn &= !scan.recyclable;
    return true;
}
