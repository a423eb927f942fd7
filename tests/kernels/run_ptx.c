/* run_ptx FILE KERNEL DESIGN FLAGS: counts the last digits of 1,000 numbers with a kernel from a
 * program that has a design compiled in, and prints the table's size and its count of 7. The CUDA
 * runtime cannot start on the simulator, so this does what <<<>>> would.
 *
 * DESIGNS(X) lists the designs that are compiled in here, all in one program. */
#include <cuda.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <warpspeed/warpspeed.h>

#define DECLARE(name) ws_table *ws_open_##name(const ws_config *config);
DESIGNS(DECLARE)

typedef struct launch {
    const char *ptx, *kernel;
    ws_view view;
} launch;

static ws_table *open_compiled_in(const char *design, const ws_config *config)
{
#define OPEN_IF_NAMED(name)                                                                        \
    if (strcmp(design, #name) == 0)                                                                \
        return ws_open_##name(config);
    DESIGNS(OPEN_IF_NAMED)
    return NULL;
}

/* Thrust's kernel takes the count, and then the iterator with the lambda's captures. */
static ws_status run(void *context)
{
    launch *l = context;
    uint64_t n = 1000;
    struct {
        uint64_t first;
        ws_view view;
    } closure = {0, l->view};
    void *ours[] = {&l->view, &n}, *thrusts[] = {&n, &closure};
    CUmodule module;
    CUfunction function;
    bool has_run =
        cuModuleLoadData(&module, l->ptx) == CUDA_SUCCESS &&
        cuModuleGetFunction(&function, module, l->kernel) == CUDA_SUCCESS &&
        cuLaunchKernel(function, 4, 1, 1, 256, 1, 1, 0, NULL,
                       strstr(l->kernel, "thrust") ? thrusts : ours, NULL) == CUDA_SUCCESS;
    return has_run ? WS_OK : WS_ERR_DEVICE;
}

int main(int argc, char **argv)
{
    static char ptx[1 << 22];
    FILE *file = argc == 5 ? fopen(argv[1], "r") : NULL;
    if (!file)
        return 2;
    size_t bytes = fread(ptx, 1, sizeof ptx - 1, file);
    fclose(file);
    ws_config config = {
        .capacity = 10, .flags = (uint32_t)strtoul(argv[4], NULL, 10), .backend = WS_BACKEND_CUDA};
    ws_table *table = open_compiled_in(argv[3], &config);
    launch l = {.ptx = ptx, .kernel = argv[2]};
    uint64_t sevens = 0;
    bool has_run = bytes > 0 && table && ws_get_view(table, &l.view) == WS_OK &&
                   ws_with_device(table, run, &l) == WS_OK && ws_query(table, 7, &sevens) >= 0;
    if (has_run)
        printf("%" PRIu64 " %" PRIu64 "\n", ws_size(table), sevens);
    else
        fprintf(stderr, "%s\n", ws_last_error());
    ws_close(table);
    return !has_run;
}
