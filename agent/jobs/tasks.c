/* The jobs that carry messages of their own. A controller picks one by name, and can run nothing
 * that is not listed here. */
#include "agent/jobs/task_offload.h"

static const struct task {
    const char *name;
    bool (*work)(struct worker *worker, const Api__Order *order, struct error *err);
} tasks[] = {
    {"csd", task_csd},
    {"offload", task_offload},
    {0},
};

bool work_task(struct worker *worker, const Api__Order *order, struct error *err) {
    for (const struct task *task = tasks; task->name; task++)
        if (string_equal(task->name, order->job->task))
            return task->work(worker, order, err);
    return error_input(err, "this agent has no task '%s'; upgrade it", order->job->task);
}
