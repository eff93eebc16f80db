/* The erases that no emulator offers, against a stand-in drive that answers ioctl(). Its data is
 * an ordinary file. */
#include <fcntl.h>
#include <libnvme.h>
#include <scsi/sg.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/memory.h"
#include "common/random.h"
#include "precondition/purge/purge.h"
#include "tests/unit/check.h"

#define DRIVE_BYTES 65536
enum { SUPPORTED = 1, ENABLED = 2, LOCKED = 4, FROZEN = 8 };
enum kind { NVME, ATA, SCSI };

static struct drive {
    int fd;
    bool sanitizes, ignores_sanitize;
    unsigned erases, polls, last_opcode;
    unsigned busy_polls;
    /* NVMe */
    uint16_t final_status;
    unsigned namespaces;
    /* ATA */
    uint16_t security;
    char password[33];
    uint8_t fails, hangs; /* opcodes */
} drive = {.fd = -1};

static void erase(unsigned opcode) {
    drive.erases++;
    drive.last_opcode = opcode;
    if (!drive.ignores_sanitize || opcode != 0x84)
        assert_true(ftruncate(drive.fd, 0) == 0 && ftruncate(drive.fd, DRIVE_BYTES) == 0);
}

static bool busy(void) {
    return drive.erases && drive.polls++ < drive.busy_polls;
}

static int answer_nvme(const struct nvme_passthru_cmd *command) {
    void *data = (void *)(uintptr_t)command->addr; // NOLINT(performance-no-int-to-ptr)
    unsigned subject = command->cdw10 & 0xff;
    if (command->opcode == 0x06 && subject == 1) {
        *(struct nvme_id_ctrl *)data = (struct nvme_id_ctrl){
            .sanicap = drive.sanitizes ? 2 : 0, .oacs = 2, .fna = 1, .nn = drive.namespaces};
    } else if (command->opcode == 0x06 && (subject == 2 || subject == 0x10)) {
        for (unsigned i = 0; i < drive.namespaces; i++)
            ((uint32_t *)data)[i] = i + 1;
    } else if (command->opcode == 0x02 && subject == 0x81) {
        *(struct nvme_sanitize_log_page *)data = (struct nvme_sanitize_log_page){
            .sprog = 655, .sstat = busy() ? 0x2 : drive.final_status};
    } else if (command->opcode == 0x84 || command->opcode == 0x80) {
        erase(command->opcode);
    }
    return 0;
}

static void complain(struct sg_io_hdr *request, uint8_t key, uint8_t code) {
    memcpy(request->sbp, (uint8_t[]){0x72, key, code}, 3);
    request->status = 2;
    request->sb_len_wr = 22;
}

static bool obey_security(uint8_t opcode, const char *block) {
    if (opcode == drive.fails || drive.security & FROZEN)
        return false;
    if (opcode == 0xf1) {
        memcpy(drive.password, block + 2, 32);
        drive.security |= ENABLED;
        return true;
    }
    if (opcode != 0xf3 && strncmp(drive.password, block + 2, 32) != 0)
        return false;
    if (opcode == 0xf4)
        erase(opcode);
    if (opcode != 0xf3)
        drive.security &= opcode == 0xf2 ? ~LOCKED : ~(ENABLED | LOCKED);
    return true;
}

static void answer_ata(struct sg_io_hdr *request) {
    const uint8_t *cdb = request->cmdp;
    uint16_t *words = request->dxferp;
    if (cdb[14] == drive.hangs) {
        request->host_status = 3;
        drive.security |= LOCKED; /* by the reset that follows a time-out */
    } else if (cdb[14] == 0xec) {
        words[59] = drive.sanitizes ? 0x9000 : 0;
        words[128] = drive.security;
    } else if (cdb[14] == 0xb4 && cdb[4] == 0) {
        complain(request, 1, 0);
        uint8_t state = drive.security & FROZEN ? 0x20 : busy() ? 0x40 : 0x80;
        memcpy(request->sbp + 8, (uint8_t[]){9, 12, 1, 0, state}, 5);
    } else if (cdb[14] == 0xb4) {
        assert_memory_equal(((char[]){cdb[7], cdb[12], cdb[10], cdb[8]}), "BkEr", 4);
        erase(0xb4);
    } else if (!obey_security(cdb[14], request->dxferp)) {
        complain(request, 0xb, 0);
    }
}

static void answer_scsi(struct sg_io_hdr *request) {
    const uint8_t *cdb = request->cmdp;
    if (cdb[0] == 0x85)
        answer_ata(request);
    else if (cdb[0] == 0xa3)
        ((uint8_t *)request->dxferp)[1] = cdb[3] == 0x04 || drive.sanitizes ? 3 : 1;
    else if (cdb[0] == 0x48 || cdb[0] == 0x04)
        erase(cdb[0]);
    else if (cdb[0] == 0 && busy())
        complain(request, 2, 4);
}

int ioctl(int fd, unsigned long request, ...) { // NOLINT(readability-inconsistent-*)
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (fd != drive.fd)
        return (int)syscall(SYS_ioctl, fd, request, argument);
    if (request == NVME_IOCTL_ADMIN_CMD)
        return answer_nvme(argument);
    assert_int_equal(request, SG_IO);
    answer_scsi(argument);
    return 0;
}

static struct error err;

/* Runs `method` on a drive full of old data; or, with NULL, lets the purge choose. */
static const char *purge_drive(enum kind kind, const struct purge_method *method,
                               struct drive wanted) {
    static const char *const statuses[] = {"ok", "absent", "passed over", "failed"};
    drive = wanted;
    drive.fd = open("/var/tmp", O_TMPFILE | O_RDWR, 0600);
    struct random random = {1};
    for (uint64_t at = 0, bits; at < DRIVE_BYTES; at += sizeof bits) {
        bits = random_next(&random);
        assert_int_equal(write(drive.fd, &bits, sizeof bits), sizeof bits);
    }
    struct device_identity device = {"sdx", .size_bytes = DRIVE_BYTES, .sector_bytes = 512,
                                     .namespace_id = kind == NVME};
    struct purge purge = {.fd = drive.fd,
                          .device = &device,
                          .ata = kind == ATA,
                          .scsi = kind == SCSI,
                          .poll_ns = NS_PER_MS,
                          .stall_ns = wanted.busy_polls == UINT32_MAX ? NS_PER_MS : 60 * NS_PER_S};
    CLEANUP(buffer_release) struct buffer note = {0};
    const struct purge_method *used = method ? NULL : purge_choose(&purge, &note, &err);
    const char *outcome = method ? statuses[method->run(&purge, &err)] : used ? used->name : "none";
    close(drive.fd);
    drive.fd = -1;
    return outcome;
}

#define DRIVE(...) ((struct drive){.namespaces = 1, __VA_ARGS__})

static void the_best_method_is_used_and_awaited(void **state) {
    (void)state;
    static const struct {
        enum kind kind;
        bool sanitizes;
        const char *name;
        unsigned opcode, polls;
    } cases[] = {
        {NVME, true, "NVMe sanitize", 0x84, 4}, {NVME, false, "NVMe format", 0x80, 0},
        {ATA, true, "ATA sanitize", 0xb4, 4},   {ATA, false, "ATA security erase", 0xf4, 0},
        {SCSI, true, "SCSI sanitize", 0x48, 4}, {SCSI, false, "SCSI format", 0x04, 4},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct drive wanted = DRIVE(.sanitizes = cases[i].sanitizes, .busy_polls = 3,
                                    .final_status = 0x101, .security = SUPPORTED);
        assert_string_equal(purge_drive(cases[i].kind, NULL, wanted), cases[i].name);
        assert_int_equal(drive.erases, 1);
        assert_int_equal(drive.last_opcode, cases[i].opcode);
        assert_int_equal(drive.polls, cases[i].polls);
        assert_int_equal(drive.security, SUPPORTED);
    }
}

static void a_sanitize_that_fails_or_stalls_stops_the_purge(void **state) {
    (void)state;
    assert_string_equal(purge_drive(NVME, NULL, DRIVE(.sanitizes = true, .final_status = 3)),
                        "none");
    assert_contains(err.message, "the erase failed (status 0x3)");
    assert_string_equal(purge_drive(NVME, NULL, DRIVE(.sanitizes = true, .busy_polls = UINT32_MAX)),
                        "none");
    assert_contains(err.message, "has not advanced");
    assert_int_equal(drive.erases, 1);
}

static void an_erase_that_leaves_the_old_data_is_not_believed(void **state) {
    (void)state;
    struct drive lying = DRIVE(.sanitizes = true, .ignores_sanitize = true, .final_status = 1);
    assert_string_equal(purge_drive(NVME, NULL, lying), "NVMe format");
    assert_int_equal(drive.erases, 2);
}

static void an_erase_that_would_reach_other_namespaces_is_not_sent(void **state) {
    (void)state;
    const struct purge_method *methods[] = {&purge_nvme_sanitize, &purge_nvme_format};
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        struct drive shared = {.sanitizes = true, .namespaces = 2};
        assert_string_equal(purge_drive(NVME, methods[i], shared), "passed over");
        assert_contains(err.message, "namespace");
        assert_int_equal(drive.erases, 0);
    }
}

static void a_frozen_drive_is_explained(void **state) {
    (void)state;
    const struct purge_method *methods[] = {&purge_ata_sanitize, &purge_ata_security};
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        struct drive frozen = DRIVE(.sanitizes = true, .security = SUPPORTED | FROZEN);
        assert_string_equal(purge_drive(ATA, methods[i], frozen), "passed over");
        assert_contains(err.message, "suspend and resume");
        assert_int_equal(drive.erases, 0);
    }
}

static void no_failure_leaves_a_password(void **state) {
    (void)state;
    const struct drive failing[] = {DRIVE(.fails = 0xf1), DRIVE(.fails = 0xf3),
                                    DRIVE(.fails = 0xf4), DRIVE(.hangs = 0xf4)};
    for (size_t i = 0; i < COUNT_OF(failing); i++) {
        struct drive wanted = failing[i];
        wanted.security = SUPPORTED;
        assert_string_not_equal(purge_drive(ATA, &purge_ata_security, wanted), "ok");
        assert_int_equal(drive.security, SUPPORTED);
    }
    struct drive stuck = DRIVE(.security = SUPPORTED, .hangs = 0xf4, .fails = 0xf6);
    assert_string_equal(purge_drive(ATA, &purge_ata_security, stuck), "failed");
    assert_contains(err.message, "hdparm --security-disable mbwu /dev/sdx");
}

static void only_our_own_password_is_taken_off(void **state) {
    (void)state;
    struct drive locked = DRIVE(.security = SUPPORTED | ENABLED | LOCKED, .password = "mbwu");
    assert_string_equal(purge_drive(ATA, &purge_ata_security, locked), "ok");
    memcpy(locked.password, "theirs", sizeof "theirs");
    assert_string_equal(purge_drive(ATA, &purge_ata_security, locked), "passed over");
    assert_string_equal(drive.password, "theirs");
    assert_int_equal(drive.erases, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_best_method_is_used_and_awaited),
        cmocka_unit_test(a_sanitize_that_fails_or_stalls_stops_the_purge),
        cmocka_unit_test(an_erase_that_would_reach_other_namespaces_is_not_sent),
        cmocka_unit_test(an_erase_that_leaves_the_old_data_is_not_believed),
        cmocka_unit_test(a_frozen_drive_is_explained),
        cmocka_unit_test(no_failure_leaves_a_password),
        cmocka_unit_test(only_our_own_password_is_taken_off),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
