/* A YCSB core workload. */
#ifndef WS_BENCH_WORKLOAD_H
#define WS_BENCH_WORKLOAD_H

#include <stdint.h>

#include "tools/common/keys.h"
#include "tools/common/zipfian.h"
#include "tools/warpspeed/bench/results.h"

#define LOAD_PHASE "load"

typedef enum request_kind { READ, UPDATE, INSERT, READ_MODIFY_WRITE, REQUEST_KINDS } request_kind;
typedef enum distribution { UNIFORM, ZIPFIAN, LATEST, HOTSPOT, SEQUENTIAL } distribution;

typedef struct workload {
    char name[LABEL_BYTES];
    double shares[REQUEST_KINDS]; /* they sum to 1 */
    distribution requests;
    uint64_t records, operations;     /* 0 if it does not say */
    double hot_records, hot_requests; /* a hotspot's shares of each */
} workload;

/* From one of YCSB's property files. Dies on a fault. */
workload workload_read(const char *path);

/* The record of its `nth` request, of those now there. `ages` is over those that were loaded. */
uint64_t draw_record(const workload *w, const zipfian *ages, random_source *random, uint64_t nth,
                     uint64_t records);

#endif
