#include "tests/unit/check.h"

#include "common/file.h"
#include "tests/unit/workloads/support.h"
#include "workloads/core.h"

static void stock_workloads_have_upstreams_mixes(void **state) {
    (void)state;
    static const struct {
        const char *name;
        double shares[OPERATION_KINDS]; /* read, update, insert, scan, read-modify-write */
        const char *distribution;
    } stocks[] = {
        {"a", {0.5, 0.5}, "scrambled zipfian"},
        {"b", {0.95, 0.05}, "scrambled zipfian"},
        {"c", {1}, "scrambled zipfian"},
        {"d", {0.95, 0, 0.05}, "latest"},
        {"e", {0, 0, 0.05, 0.95}, "scrambled zipfian"},
        {"f", {0.5, 0, 0, 0, 0.5}, "scrambled zipfian"},
    };
    for (size_t i = 0; i < COUNT_OF(stocks); i++) {
        AUTO_WORKLOAD *workload = make_workload(stocks[i].name, "");
        struct workload_summary summary = workload_summarize(workload);
        const double *shares = stocks[i].shares;
        for (int kind = 0; kind < OPERATION_KINDS; kind++)
            assert_near(workload->shares[kind], shares[kind], 1e-12);
        assert_near(summary.write_share, 1 - shares[OPERATION_READ] - shares[OPERATION_SCAN],
                    1e-12);
        assert_near(summary.insert_share, shares[OPERATION_INSERT], 1e-12);
        assert_contains(summary.distribution, stocks[i].distribution);
        assert_string_equal(summary.table, "usertable");
        assert_int_equal(summary.records, 1000);
        assert_near(summary.record_bytes, 1140 + 22.88, 0.01);
    }
}

static void the_papers_workload_is_40_gib(void **state) {
    (void)state;
    AUTO_WORKLOAD *workload = make_workload("mbwu", "");
    struct workload_summary summary = workload_summarize(workload);
    assert_near(summary.record_bytes, 16 + 4096, 0);
    assert_near((double)summary.records * summary.record_bytes, 0x1p30 * 40, 4112);
    assert_near(summary.write_share, 0.5, 0);
}

static void proportions_are_weights_over_upstreams_defaults(void **state) {
    (void)state;
    AUTO_WORKLOAD *workload = make_workload(NULL, "recordcount=5\ninsertproportion=3");
    assert_near(workload->shares[OPERATION_READ], 0.95 / 4, 1e-12);
    assert_near(workload_summarize(workload).insert_share, 0.75, 1e-12);
    assert_string_equal(workload_summarize(workload).distribution, "uniform");
}

static void counts_are_64_bit(void **state) {
    (void)state;
    AUTO_WORKLOAD *workload =
        make_workload("e", "recordcount=1000000000000001 \noperationcount=50000000000");
    assert_int_equal(workload_summarize(workload).records, 1000000000000001);
    assert_int_equal(workload->requests.zipfian_span, 1000000000000001 + 5000000000 + 1);
}

static void a_bad_value_names_its_line_and_the_remedy(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"recordcount=1,000", "test:1: recordcount: '1,000' is not a whole number"},
        {"recordcount=-1", "test:1: recordcount: '-1' is not"},
        {"recordcount=99999999999999999999", "test:1: recordcount"},
        {"recordcount=", "test:1: recordcount"},
        {"\nfieldcount=0", "test:2: fieldcount: '0' is not a whole number from 1"},
        {"readproportion=0,5", "test:1: readproportion: '0,5' is not a number"},
        {"readproportion=nan", "test:1: readproportion"},
        {"readproportion=-0.1", "test:1: readproportion"},
        {"readproportion=0\nupdateproportion=0", "every proportion is 0"},
        {"insertorder=hased", "write hashed or ordered"},
        {"requestdistribution=zipf", "write uniform, zipfian, latest"},
        {"scanlengthdistribution=constant", "write uniform or zipfian"},
        {"dataintegrity=yes", "write true or false"},
        {"dataintegrity=true\nfieldlengthdistribution=uniform", "test:1: dataintegrity"},
        {"insertstart=600\ninsertcount=401", "test:2: insertcount"},
        {"insertstart=1000", "test:1: insertstart"},
        {"minscanlength=1001", "test:1: minscanlength"},
        {"minfieldlength=101\nfieldlengthdistribution=zipfian", "test:1: minfieldlength"},
        {"fieldlength=100000000", "test:1: fieldlength: a record could pass 256 MiB"},
        {"hotspotdatafraction=1.5", "from 0 to 1"},
        {"requestdistribution=hotspot\nrecordcount=4", "none of the 4 records is hot"},
        {"requestdistribution=hotspot\nhotspotdatafraction=1", "is cold"},
        {"exponential.percentile=100", "test:1: exponential.percentile"},
        {"insertproportion=1\noperationcount=1000000000", "test:2: operationcount"},
        {"workload=site.ycsb.workloads.TimeSeriesWorkload", "test:1: workload"},
        {"fieldnameprefix=é", "use ASCII"},
        {"table=", "test:1: table"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        CLEANUP(buffer_release) struct buffer warnings = {0};
        struct error err = {0};
        AUTO_WORKLOAD *workload = try_workload("a", cases[i][0], &warnings, &err);
        assert_contains(err.message, cases[i][1]);
        assert_null(workload);
        assert_int_equal(err.status, EXIT_BAD_INPUT);
    }
}

static void assert_warns(const char *text, const char *expected) {
    CLEANUP(buffer_release) struct buffer warnings = {0};
    struct error err;
    AUTO_WORKLOAD *workload = try_workload("a", text, &warnings, &err);
    assert_ok(workload, err);
    if (expected)
        assert_contains(buffer_text(&warnings), expected);
    else
        assert_string_equal(buffer_text(&warnings), "");
}

static void what_would_mislead_is_warned_of(void **state) {
    (void)state;
    assert_warns("recordcont=5", "test:1: unknown property 'recordcont' is ignored; did you mean "
                                 "'recordcount'?");
    assert_warns("target=100", "test:1: target=100 is ignored");
    assert_warns("maxexecutiontime=60", "measure.round");
    assert_warns("measurement.interval=intended", "is ignored");
    assert_warns("rocksdb.optionsfile=x", "rocksdb.options_file");
    assert_warns("db=site.ycsb.db.RedisClient", "measures RocksDB");
    assert_warns("recordcount=0", "2147483647 records");
    assert_warns("insertcount=10", "will be misses");
    assert_warns("insertproportion=1\noperationcount=10000", "one draw in 21");
}

static void harmless_client_properties_pass_quietly(void **state) {
    (void)state;
    assert_warns("threadcount=25\nmeasurement.trackjvm=true\ntarget=0 \nstatus.interval=1\n"
                 "hdrhistogram.percentiles=99\ndb=site.ycsb.db.rocksdb.RocksDBClient\n"
                 "workload=com.yahoo.ycsb.workloads.CoreWorkload\nreadallfields=TRUE\n"
                 "insertcount=1000",
                 NULL);
}

/* An agent makes workloads from what a controller sends, and must not be led to read its files. */
static void only_attaching_reads_the_histogram_file(void **state) {
    static const char histogram[] = "BlockSize\t100\r\n0\t0\r\n1\t0\r\n2\t1000000\r\n3\t0\r\n";
    AUTO_FREE char *path = xasprintf("%s/sizes.txt", (char *)*state);
    AUTO_FREE char *campaign = xasprintf("%s/campaign.yaml", (char *)*state);
    struct properties *properties = properties_new();
    struct error err;
    assert_ok(properties_load_stock(properties, "mbwu", &err), err);
    assert_ok(workload_attach_files(properties, campaign, &err), err);
    properties_set(properties, "fieldlengthdistribution", "histogram", "c:1");
    properties_set(properties, "fieldlengthhistogram", path, "c:2");
    assert_false(workload_attach_files(properties, campaign, &err));
    assert_contains(err.message, "c:2: fieldlengthhistogram");

    assert_ok(file_replace(path, histogram, sizeof histogram - 1, 0600, &err), err);
    assert_null(workload_new(properties, NULL, &err));
    assert_contains(err.message, "did not come with the properties");

    properties_set(properties, "fieldlengthhistogram", "sizes.txt", "c:2");
    assert_ok(workload_attach_files(properties, campaign, &err), err);
    AUTO_WORKLOAD *workload = workload_new(properties, NULL, &err);
    assert_ok(workload, err);
    assert_near(workload_summarize(workload).record_bytes, 16 + 14 + 300, 0.01);
    properties_free(properties);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stock_workloads_have_upstreams_mixes),
        cmocka_unit_test(the_papers_workload_is_40_gib),
        cmocka_unit_test(proportions_are_weights_over_upstreams_defaults),
        cmocka_unit_test(counts_are_64_bit),
        cmocka_unit_test(a_bad_value_names_its_line_and_the_remedy),
        cmocka_unit_test(what_would_mislead_is_warned_of),
        cmocka_unit_test(harmless_client_properties_pass_quietly),
        cmocka_unit_test_setup_teardown(only_attaching_reads_the_histogram_file, scratch_setup,
                                        scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
