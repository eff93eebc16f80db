#include "tests/unit/check.h"

#include "common/memory.h"
#include "common/random.h"
#include "controller/analysis/settled.h"

#define SEEDS 200
#define WOPS 1000.0
#define RUN_S 3600.0
#define STATUS_S 10.0
#define MAX_SAMPLES 1024

/* Shapes give the rate, as a multiple of the long-run rate, at a share `x` of the run. */
static double level(double x) {
    (void)x;
    return 1;
}

static double slows(double x) {
    return 1 + 1.5 * exp(-x / 0.08);
}

static double slows_late(double x) {
    return 1 + fmax(1 - x / 0.55, 0);
}

static double slows_a_little(double x) {
    return 1 + 0.3 * exp(-x / 0.1);
}

static double speeds_up(double x) {
    return 1 - 0.7 * exp(-x / 0.1);
}

static double flat_then_falls(double x) {
    return x < 0.3 ? 2.3 : 1 + 1.3 * exp(-(x - 0.3) / 0.03);
}

static double threads_finish(double x) {
    return slows(x) * fmin((1 - x) / 0.07, 1);
}

static double keeps_falling(double x) {
    return 1.5 - 0.5 * x;
}

static double keeps_rising(double x) {
    return 0.7 + 0.3 * x;
}

static double falls_near_the_end(double x) {
    return x < 0.78 ? 2 : 1;
}

static double falls_again_near_the_end(double x) {
    return slows(x) * (x < 0.78 ? 1.2 : 1);
}

struct model {
    const char *name;
    double (*shape)(double x);
    double noise;  /* of one status interval; neighbours are correlated by a half */
    double cycle;  /* the amplitude of a cycle of 1 to 4 minutes */
    double stalls; /* the share of intervals in which nothing is done */
    bool uneven;   /* intervals of 2 to 18 s */
};

struct log {
    struct settled_sample samples[MAX_SAMPLES];
    size_t count;
};

static struct log make_log(const struct model *model, uint64_t seed) {
    struct random random = {random_derive(seed, 0)};
    struct log log = {.count = 1};
    double period_s = 60 + 180 * random_unit(&random), phase = random_unit(&random);
    double noise = random_normal(&random);
    for (struct settled_sample now = {0}; now.seconds < RUN_S;) {
        double length_s = model->uneven ? 2 + 16 * random_unit(&random) : STATUS_S;
        length_s = fmin(length_s, RUN_S - now.seconds);
        double middle_s = now.seconds + length_s / 2;
        noise = 0.5 * noise + sqrt(0.75) * random_normal(&random);
        double rate = WOPS * model->shape(middle_s / RUN_S) * fmax(1 + model->noise * noise, 0) *
                      (1 + model->cycle * sin(2 * M_PI * (middle_s / period_s + phase)));
        if (random_unit(&random) >= model->stalls)
            now.operations += rate * length_s / (1 - model->stalls);
        now.seconds += length_s;
        log.samples[log.count++] = now;
    }
    return log;
}

struct score {
    double known;         /* the share of logs that settled */
    double covered, bias; /* among those */
};

static struct score simulate(const struct model *model) {
    double known = 0, covered = 0, bias = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct log log = make_log(model, seed);
        struct settled settled = settled_estimate(log.samples, log.count);
        if (settled.state != SETTLED_REACHED)
            continue;
        struct interval interval = estimate_mean_interval(settled.wops);
        known++;
        covered += interval.low <= WOPS && WOPS <= interval.high;
        bias += settled.wops.value / WOPS - 1;
    }
    struct score score = {
        .known = known / SEEDS, .covered = covered / fmax(known, 1), .bias = bias / fmax(known, 1)};
    print_message("%-28s %5.1f %% settle, %5.1f %% covered, bias %+.2f %%\n", model->name,
                  100 * score.known, 100 * score.covered, 100 * score.bias);
    return score;
}

static void covers_the_long_run_rate(void **state) {
    (void)state;
    static const struct model models[] = {
        {.name = "no transient", .shape = level, .noise = 0.1},
        {.name = "slows", .shape = slows, .noise = 0.1},
        {.name = "slows, very noisy", .shape = slows, .noise = 0.3},
        {.name = "slows for over half the run", .shape = slows_late, .noise = 0.1},
        {.name = "slows a little", .shape = slows_a_little, .noise = 0.1},
        {.name = "speeds up", .shape = speeds_up, .noise = 0.1},
        {.name = "flat, then falls", .shape = flat_then_falls, .noise = 0.1},
        {.name = "cycles", .shape = slows, .noise = 0.1, .cycle = 0.5},
        {.name = "slows late, with cycles", .shape = slows_late, .noise = 0.1, .cycle = 0.5},
        {.name = "stalls", .shape = slows, .noise = 0.1, .stalls = 0.1},
        {.name = "cycles and stalls",
         .shape = speeds_up,
         .noise = 0.1,
         .cycle = 0.5,
         .stalls = 0.1},
        {.name = "uneven intervals", .shape = slows, .noise = 0.1, .uneven = true},
        {.name = "threads finish", .shape = threads_finish, .noise = 0.1},
    };
    bool each_holds = true;
    for (size_t i = 0; i < COUNT_OF(models); i++) {
        struct score score = simulate(&models[i]);
        each_holds &= score.known >= 0.75 && score.covered >= 0.93 && fabs(score.bias) < 0.01;
    }
    assert_true(each_holds);
}

static void a_rate_that_keeps_changing_is_unknown(void **state) {
    (void)state;
    static const struct model models[] = {
        {.name = "keeps falling, no noise", .shape = keeps_falling},
        {.name = "keeps falling", .shape = keeps_falling, .noise = 0.1},
        {.name = "keeps falling, with cycles", .shape = keeps_falling, .noise = 0.1, .cycle = 0.5},
        {.name = "keeps rising", .shape = keeps_rising, .noise = 0.1},
        {.name = "falls near the end", .shape = falls_near_the_end, .noise = 0.1},
        /* At twice this noise, a third of these logs pass as settled. */
        {.name = "falls again near the end", .shape = falls_again_near_the_end, .noise = 0.05},
    };
    bool each_holds = true;
    for (size_t i = 0; i < COUNT_OF(models); i++)
        each_holds &= simulate(&models[i]).known <= 0.15;
    assert_true(each_holds);
}

static struct log exact_log(double (*shape)(double x)) {
    return make_log(&(struct model){.shape = shape}, 0);
}

static void an_even_rate_counts_from_halfway(void **state) {
    (void)state;
    struct log log = exact_log(level);
    struct settled settled = settled_estimate(log.samples, log.count);
    assert_near(settled.wops.value, WOPS, 1e-6);
    assert_near(settled.from_s, RUN_S / 2, 0);
    assert_near(settled.to_s, RUN_S, 1e-6);
    assert_near(settled.wops.freedom, 4, 0);
    assert_int_equal(settled.wops.basis, BASIS_ROUNDS);
}

static void the_window_leaves_out_the_transient_and_a_margin(void **state) {
    (void)state;
    struct log log = exact_log(level);
    /* The clock starts at 500 s, and nothing is done in the first half of the run. */
    for (size_t i = 0; i < log.count; i++) {
        log.samples[i].seconds += 500;
        log.samples[i].operations = fmax(log.samples[i].operations - WOPS * RUN_S / 2, 0);
    }
    struct settled settled = settled_estimate(log.samples, log.count);
    assert_near(settled.wops.value, WOPS, 1e-6);
    assert_near(settled.from_s, 500 + RUN_S * 5 / 8, 1e-6);
}

static void a_short_or_idle_last_interval_changes_nothing(void **state) {
    (void)state;
    const double lengths_s[] = {0, 0.2, 60};
    for (size_t i = 0; i < COUNT_OF(lengths_s); i++) {
        struct log log = exact_log(level);
        log.samples[log.count++] = (struct settled_sample){.seconds = RUN_S + lengths_s[i],
                                                           .operations = WOPS * RUN_S + 3};
        assert_near(settled_estimate(log.samples, log.count).wops.value, WOPS, 0.01);
    }
}

static void assert_unknown(const struct log *log, enum settled_state expected) {
    struct settled settled = settled_estimate(log->samples, log->count);
    assert_int_equal(settled.state, expected);
    assert_true(isnan(settled.wops.value) && isnan(settled.from_s) && isnan(settled.to_s));
    assert_true(isnan(estimate_mean_interval(settled.wops).low));
}

static void too_few_samples_are_unknown(void **state) {
    (void)state;
    struct log log = exact_log(level);
    assert_int_equal(settled_estimate(NULL, 0).state, SETTLED_TOO_SHORT);
    assert_int_equal(settled_estimate(log.samples, 21).state, SETTLED_REACHED);
    log.count = 20;
    assert_unknown(&log, SETTLED_TOO_SHORT);
    /* A repeated sample is no new interval. */
    log.samples[log.count++] = log.samples[19];
    assert_unknown(&log, SETTLED_TOO_SHORT);
    /* One long interval shows nothing of the rate within it. */
    log.samples[log.count++] = log.samples[360];
    assert_unknown(&log, SETTLED_TOO_SHORT);
}

static void disordered_samples_are_unknown(void **state) {
    (void)state;
    const struct settled_sample faults[] = {{.seconds = 5, .operations = 1e6},
                                            {.seconds = 1000, .operations = 5},
                                            {.seconds = NAN, .operations = 1e6},
                                            {.seconds = 1000, .operations = NAN}};
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct log log = exact_log(level);
        log.samples[100] = faults[i];
        assert_unknown(&log, SETTLED_DISORDERED);
    }
}

static void a_store_that_stops_is_unknown(void **state) {
    (void)state;
    for (size_t stop = 0; stop <= 300; stop += 30) {
        struct log log = exact_log(level);
        for (size_t i = stop; i < log.count; i++)
            log.samples[i].operations = log.samples[stop].operations;
        assert_unknown(&log, SETTLED_NOT_REACHED);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(covers_the_long_run_rate),
        cmocka_unit_test(a_rate_that_keeps_changing_is_unknown),
        cmocka_unit_test(an_even_rate_counts_from_halfway),
        cmocka_unit_test(the_window_leaves_out_the_transient_and_a_margin),
        cmocka_unit_test(a_short_or_idle_last_interval_changes_nothing),
        cmocka_unit_test(too_few_samples_are_unknown),
        cmocka_unit_test(disordered_samples_are_unknown),
        cmocka_unit_test(a_store_that_stops_is_unknown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
