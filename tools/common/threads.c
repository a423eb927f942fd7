#include "tools/common/threads.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/cli.h"

typedef struct thread_task {
    pthread_t thread;
    void (*work)(void *context, unsigned index);
    void *context;
    unsigned index;
} thread_task;

static void *run_task(void *argument)
{
    thread_task *task = argument;
    task->work(task->context, task->index);
    return NULL;
}

void run_on_threads(unsigned count, void (*work)(void *context, unsigned index), void *context)
{
    thread_task *tasks = allocate(count, sizeof *tasks);
    for (unsigned i = 1; i < count; i++) {
        tasks[i] = (thread_task){.work = work, .context = context, .index = i};
        int fault = pthread_create(&tasks[i].thread, NULL, run_task, &tasks[i]);
        if (fault)
            die("cannot start a thread: %s", strerror(fault));
    }
    work(context, 0);
    for (unsigned i = 1; i < count; i++)
        pthread_join(tasks[i].thread, NULL);
    free(tasks);
}
