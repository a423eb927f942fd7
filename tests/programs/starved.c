/* starved LIBRARY: loads the library by dlopen(), as Python does, and has new threads make their
 * first calls while every allocation fails. Each must get its own error, and the process must live.
 */
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <warpspeed/warpspeed.h>

#define EXPORTED __attribute__((visibility("default")))
#define CALL(name) (__extension__(__typeof__(name) *) dlsym(library, #name))

/* More in all than the library keeps in reserve, so that those of ended threads must be reused. */
enum { THREADS = 8, ROUNDS = 150, KEYS_THAT_NEED_NO_MEMORY = 32 };

void *real_malloc(size_t size) __asm__("__libc_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__libc_calloc");

static _Thread_local bool is_starved;
static void *library;
static pthread_barrier_t all_have_failed;

static void *no_memory(void)
{
    errno = ENOMEM;
    return NULL;
}

EXPORTED void *malloc(size_t size)
{
    return is_starved ? no_memory() : real_malloc(size);
}

EXPORTED void *calloc(size_t nmemb, size_t size)
{
    return is_starved ? no_memory() : real_calloc(nmemb, size);
}

static void *fail_without_memory(void *name)
{
    is_starved = true;
    CALL(ws_set_interrupt)(NULL, NULL);
    bool is_right = !CALL(ws_open)(NULL, NULL) && CALL(ws_last_status)() == WS_ERR_MEMORY &&
                    strstr(CALL(ws_last_error)(), "memory");
    CALL(ws_set_error)(WS_ERR_IO, name);
    pthread_barrier_wait(&all_have_failed);
    is_starved = false;
    return is_right && strcmp(CALL(ws_last_error)(), name) == 0 ? name : NULL;
}

static bool survives(const char *path, int rounds)
{
    static char names[THREADS][2];
    pthread_t threads[THREADS];
    library = dlopen(path, RTLD_NOW);
    bool is_right = library != NULL;
    for (int round = 0; is_right && round < rounds; round++) {
        for (int i = 0; i < THREADS; i++) {
            names[i][0] = (char)('a' + i);
            pthread_create(&threads[i], NULL, fail_without_memory, names[i]);
        }
        for (int i = 0; i < THREADS; i++) {
            void *outcome;
            pthread_join(threads[i], &outcome);
            is_right &= outcome == names[i];
        }
    }
    return is_right;
}

/* With a second argument the library's key is one that glibc must allocate room for. */
int main(int argc, char **argv)
{
    pthread_key_t key;
    for (int i = 0; argc > 2 && i < KEYS_THAT_NEED_NO_MEMORY; i++)
        pthread_key_create(&key, NULL);
    pthread_barrier_init(&all_have_failed, NULL, THREADS);
    puts(argc > 1 && survives(argv[1], ROUNDS) ? "unharmed" : "harmed");
}
