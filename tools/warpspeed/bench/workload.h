/* A YCSB core workload. */
#ifndef WS_BENCH_WORKLOAD_H
#define WS_BENCH_WORKLOAD_H

#include <stdint.h>

typedef enum request_kind { READ, UPDATE, INSERT, READ_MODIFY_WRITE, REQUEST_KINDS } request_kind;
typedef enum distribution { UNIFORM, ZIPFIAN, LATEST } distribution;

typedef struct workload {
    const char *name;
    double shares[REQUEST_KINDS]; /* they sum to 1 */
    distribution requests;
    uint64_t records, operations; /* 0 if it does not say */
} workload;

/* From one of YCSB's property files. Dies on a fault. */
workload workload_read(const char *path);

#endif
