#include "controller/run/ageing_report.h"

#include <math.h>

#include "reports/page/field.h"

#define MAX_VALUES 120

static json_t *describe_figure(const struct ageing_curve *curve, size_t group,
                               enum ageing_figure figure, const struct ageing_proof *proof) {
    json_auto_t *values = json_array();
    bool known = false;
    for (size_t first = 0; first < curve->count; first += group) {
        double sum = 0, count = 0;
        for (size_t i = first; i < first + group && i < curve->count; i++, count++)
            sum += curve->steps[i].figures[figure];
        json_array_append_new(values, field_new_number(sum / count));
        known |= isfinite(sum);
    }
    const struct ageing_comparison *comparison = &proof->figures[figure];
    if (!known)
        return NULL;
    return json_pack("{s:s, s:s, s:O, s:o, s:o, s:o}", "name", ageing_figure_name(figure), "label",
                     ageing_figure_label(figure), "values", values, "before",
                     field_new_number(comparison->before), "after",
                     field_new_number(comparison->after), "holds",
                     isnan(comparison->after) ? json_null() : json_boolean(comparison->holds));
}

json_t *ageing_report_stage(const char *name, const struct ageing_curve *curve, size_t min_steps,
                            enum ageing_state state) {
    struct ageing_proof proof = ageing_prove(curve, min_steps);
    size_t group = curve->count / MAX_VALUES + 1;
    json_t *figures = json_array(), *ends = json_array(), *compared = json_array();
    for (int figure = 0; figure < AGEING_FIGURES; figure++) {
        json_t *described = describe_figure(curve, group, figure, &proof);
        if (described)
            json_array_append_new(figures, described);
    }
    struct ageing_step total = {0};
    for (size_t done = 0; done <= curve->count; done++) {
        size_t left = curve->count - done;
        if (proof.stretch && left % proof.stretch == 0 && left <= 2 * proof.stretch)
            json_array_append_new(compared, field_new_number(total.operations));
        if (done && (done % group == 0 || left == 0))
            json_array_append_new(ends, field_new_number(total.operations));
        if (left == 0)
            break;
        total.seconds += curve->steps[done].seconds;
        total.operations += curve->steps[done].operations;
        total.written_bytes += curve->steps[done].written_bytes;
    }
    return json_pack("{s:s, s:s, s:I, s:o, s:o, s:o, s:o, s:o}", "name", name, "state",
                     ageing_state_name(state), "steps", (json_int_t)curve->count, "seconds",
                     field_new_number(total.seconds), "written_bytes",
                     field_new_number(round(total.written_bytes)), "operations", ends, "compared",
                     compared, "figures", figures);
}
