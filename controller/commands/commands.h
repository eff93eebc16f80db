/* The commands of mbwuctl. Each gets its own name as argv[0], and returns the exit status. */
#pragma once

int command_run(int argc, char **argv);
int command_check(int argc, char **argv);
int command_status(int argc, char **argv);
int command_report(int argc, char **argv);
int command_compare(int argc, char **argv);
int command_import(int argc, char **argv);
int command_bep(int argc, char **argv);
int command_offload(int argc, char **argv);
int command_pts(int argc, char **argv);
int command_ycsb(int argc, char **argv);

/* Analyses the records in `dir`, writes results.json, results.csv and report.html there, prints the
 * results and the report's path, and returns the exit status. */
int command_publish(const char *dir);
