/* What the tests of stores share. Records are numbered, and their values do not compress. */
#pragma once

#include "common/buffer.h"
#include "kvserver/store.h"

#define RECORD_BYTES 4090

struct store *stores_open(struct store_config config);
struct store_session *stores_session(struct store *store);
/* The newest that RocksDB wrote there, for the caller to free. */
char *stores_read_options_file(const char *dir);
/* Appends each warning to the buffer, as a line. */
struct warner stores_warner(struct buffer *warnings);

void stores_put_records(struct store_session *session, unsigned first, unsigned count);
/* Checks the value too. */
void stores_get_record(struct store_session *session, unsigned number);
void stores_settle(struct store *store);

/* Puts an empty store through all that store.h promises of gets, puts and deletes. */
void stores_check_basics(struct store *store);
/* The same for scans, after the basics or not. */
void stores_check_scans(struct store *store);
