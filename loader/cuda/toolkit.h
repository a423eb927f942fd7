/* Finding the best copy of one of the CUDA Toolkit's libraries, among those on the machine. */
#ifndef WS_LOADER_CUDA_TOOLKIT_H
#define WS_LOADER_CUDA_TOOLKIT_H

#include <limits.h>

enum { OLDEST_TOOLKIT_MAJOR = 12 };

#define MAJOR_AND_MINOR(version) (version) / 1000, (version) % 1000 / 10

typedef struct toolkit_search {
    const char *name;                /* as in libNAME.so */
    const char *variable;            /* of the environment, which names its file outright */
    int (*version_of)(void *handle); /* as 12040; 0 if it is not that library */
    int needed;                      /* the oldest version that will do in full */
    /* What was found, which may be older. Start these at 0. */
    void *handle;
    int version;
    char file[PATH_MAX], last_fault[512];
} toolkit_search;

void search_toolkits(toolkit_search *s);

#endif
