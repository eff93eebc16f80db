/* The inside of a job's process. */
#pragma once

#include "common/log.h"
#include "common/message.h"
#include "kvserver/store.h"
#include "workloads/workload.h"

/* The whole life of `mbwu-agent --worker`; returns its exit status. */
int worker_main(void);

struct worker;

/* Any thread may call these four. */
void worker_send(struct worker *worker, Api__Event *event);
void worker_say(struct worker *worker, Api__Event__Kind kind, const char *text);
void worker_result(struct worker *worker, const ProtobufCMessage *result);
/* What the heartbeats say from now on. `step` is a constant; an unknown figure is NAN. */
void worker_progress(struct worker *worker, const char *step, double fraction, double wops);

/* The next command, valid until the next call. NULL at the deadline or on an interrupt. */
const Api__Command *worker_wait(struct worker *worker, int64_t deadline_ns);

/* Unmounts the medium's device and takes leave to write to it. */
struct guard *worker_open_guard(const Api__Order *order, struct error *err);
/* Where the store is, having confirmed that it is on the intended device. */
const char *worker_store_dir(struct worker *worker, const Api__Order *order, struct error *err);
/* The job's store, but for where it is. */
struct store_config worker_store_config(const Api__Job *job);
/* The job's server if it names one, else the store on its medium. */
struct store *worker_open_store(struct worker *worker, const Api__Order *order, struct error *err);
struct workload *worker_make_workload(const Api__Job *job, struct error *err);

/* One for each kind of job. */
bool work_prepare(struct worker *worker, const Api__Order *order, struct error *err);
bool work_load(struct worker *worker, const Api__Order *order, struct error *err);
bool work_serve(struct worker *worker, const Api__Order *order, struct error *err);
bool work_export(struct worker *worker, const Api__Order *order, struct error *err);
bool work_attach(struct worker *worker, const Api__Order *order, struct error *err);
bool work_task(struct worker *worker, const Api__Order *order, struct error *err);
bool work_generate(struct worker *worker, const Api__Order *order, struct error *err);

/* One for each task. */
bool task_csd(struct worker *worker, const Api__Order *order, struct error *err);
