#include "loader/cuda/compiler.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "loader/cuda/nvrtc.h"
#include "loader/cuda/toolkit.h"
#include "loader/error.h"

enum { MOST_OPTIONS = 256, OWN_OPTIONS = 5, MOST_ARCHITECTURES = 256 };

extern const char ws_header_base[], ws_header_types[], ws_header_device[];

/* NVRTC has no C library, and source that is shared with nvcc asks for its integer types. */
static const char integer_types[] = "#include <warpspeed/device.h>\n"
                                    "typedef short int16_t;\n"
                                    "typedef unsigned short uint16_t;\n";
static const char integer_types_in_std[] =
    "#include <stdint.h>\n"
    "namespace std {\n"
    "using ::int8_t; using ::int16_t; using ::int32_t; using ::int64_t;\n"
    "using ::uint8_t; using ::uint16_t; using ::uint32_t; using ::uint64_t;\n"
    "}\n";
static const char *const header_names[] = {"warpspeed/base.h", "warpspeed/types.h",
                                           "warpspeed/device.h", "stdint.h", "cstdint"};
static const char *const headers[] = {ws_header_base, ws_header_types, ws_header_device,
                                      integer_types, integer_types_in_std};
enum { HEADER_COUNT = sizeof headers / sizeof *headers };

typedef struct job {
    const compile_request *request;
    nvrtc compiler;
    bool makes_lto;
    const char *options[OWN_OPTIONS + MOST_OPTIONS];
    int option_count;
    bool reads_users_files; /* which may change, so that the result cannot be cached */
    char architecture[32], toolkit_headers[2][PATH_MAX + 32];
} job;

static bool begins_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* The newest that NVRTC knows and the device runs. */
static int architecture_for(const job *j)
{
    int count = 0, known[MOST_ARCHITECTURES], best = 0;
    if (j->compiler.nvrtcGetNumSupportedArchs(&count) != NVRTC_SUCCESS ||
        count > MOST_ARCHITECTURES || j->compiler.nvrtcGetSupportedArchs(known) != NVRTC_SUCCESS)
        count = 0;
    for (int i = 0; i < count && known[i] <= j->request->architecture; i++)
        best = known[i];
    return best ? best : j->request->architecture;
}

/* Without options that name folders, only a name in quotes or a path can lead out of the toolkit.
 */
static bool may_include_users_files(const char *source)
{
    for (const char *at = source; (at = strstr(at, "include"));) {
        at += strlen("include");
        at += strspn(at, " \t");
        if (at[0] != '<' || at[1] == '/' || at[1] == '.')
            return true;
    }
    return false;
}

static ws_status gather_options(job *j)
{
    const compile_request *request = j->request;
    bool names_architecture = false;
    j->reads_users_files = may_include_users_files(request->source);
    for (const char *const *option = request->options; option && *option; option++) {
        if (j->option_count == MOST_OPTIONS)
            return fail(WS_ERR_INVALID, "more than %d options; does the list end in NULL?",
                        MOST_OPTIONS);
        j->options[j->option_count++] = *option;
        j->reads_users_files |=
            begins_with(*option, "-I") || strstr(*option, "-include") || strchr(*option, '/');
        names_architecture |= begins_with(*option, "-arch") || begins_with(*option, "--gpu-arch");
    }
    snprintf(j->architecture, sizeof j->architecture, "-arch=compute_%d", architecture_for(j));
    if (!names_architecture)
        j->options[j->option_count++] = j->architecture;
    j->options[j->option_count++] = "-rdc=true";
    if (j->makes_lto)
        j->options[j->option_count++] = "-dlto";
    for (int i = 0; i < 2; i++) {
        snprintf(j->toolkit_headers[i], sizeof *j->toolkit_headers, "-I%s/../include%s",
                 j->compiler.folder, i ? "/cccl" : "");
        j->options[j->option_count++] = j->toolkit_headers[i];
    }
    return WS_OK;
}

/* A log that is too long for a message loses its end, and the warnings before its first error. */
static ws_status compile_failed(const job *j, nvrtc_program program, int result)
{
    size_t bytes = 0;
    char *log = program && j->compiler.nvrtcGetProgramLogSize(program, &bytes) == NVRTC_SUCCESS
                    ? calloc(1, bytes + 1)
                    : NULL;
    if (log)
        j->compiler.nvrtcGetProgramLog(program, log);
    const char *shown = log && bytes > ERROR_TEXT_MAX / 2 ? strstr(log, "error: ") : NULL;
    while (shown && shown > log && shown[-1] != '\n')
        shown--;
    bool is_users = result == NVRTC_BAD_SOURCE || result == NVRTC_BAD_OPTION;
    ws_status status = is_users                        ? WS_ERR_INVALID
                       : result == NVRTC_OUT_OF_MEMORY ? WS_ERR_MEMORY
                                                       : WS_ERR_DEVICE;
    record_error(status, "NVRTC could not compile \"%.200s\" (error %d):\n%s", j->request->name,
                 result,
                 shown ? shown
                 : log ? log
                       : "");
    free(log);
    return status;
}

/* The image, and then the kernel's symbol between two NULs. */
static ws_status take_code(const job *j, nvrtc_program program, made_code *made)
{
    const nvrtc *compiler = &j->compiler;
    const char *symbol = "";
    size_t bytes = 0;
    int result = compiler->nvrtcGetLoweredName(program, j->request->name, &symbol);
    if (result == NVRTC_SUCCESS)
        result = (j->makes_lto ? compiler->nvrtcGetLTOIRSize : compiler->nvrtcGetPTXSize)(program,
                                                                                          &bytes);
    if (result != NVRTC_SUCCESS)
        return compile_failed(j, program, result);
    made->bytes = bytes + 1 + strlen(symbol);
    if (!(made->start = calloc(1, made->bytes + 1)))
        return fail_no_memory("a compiled kernel");
    memcpy(made->start + bytes + 1, symbol, strlen(symbol) + 1);
    result = (j->makes_lto ? compiler->nvrtcGetLTOIR : compiler->nvrtcGetPTX)(program, made->start);
    return result == NVRTC_SUCCESS ? WS_OK : compile_failed(j, program, result);
}

static ws_status compile_anew(const job *j, made_code *made)
{
    const nvrtc *compiler = &j->compiler;
    nvrtc_program program = NULL;
    int result = compiler->nvrtcCreateProgram(&program, j->request->source, "kernel.cu",
                                              HEADER_COUNT, headers, header_names);
    if (result == NVRTC_SUCCESS)
        result = compiler->nvrtcAddNameExpression(program, j->request->name);
    if (result == NVRTC_SUCCESS)
        result = compiler->nvrtcCompileProgram(program, j->option_count, j->options);
    ws_status status =
        result == NVRTC_SUCCESS ? take_code(j, program, made) : compile_failed(j, program, result);
    if (program)
        compiler->nvrtcDestroyProgram(&program);
    return status;
}

static ws_status compile_or_read(const job *j, made_code *made)
{
    ws_image parts[3 + HEADER_COUNT + OWN_OPTIONS + MOST_OPTIONS] = {
        image_of(&j->compiler.version, sizeof j->compiler.version),
        image_of_text(j->request->source), image_of_text(j->request->name)};
    cache_key key = {parts, 3};
    for (int i = 0; i < HEADER_COUNT; i++)
        parts[key.count++] = image_of_text(headers[i]);
    for (int i = 0; i < j->option_count; i++)
        parts[key.count++] = image_of_text(j->options[i]);
    if (!j->reads_users_files && disk_cache_find(key, made))
        return WS_OK;
    ws_status status = compile_anew(j, made);
    if (status == WS_OK && !j->reads_users_files)
        disk_cache_store(key, *made);
    return status;
}

ws_status compile_source(const compile_request *request, compiled *result)
{
    static pthread_mutex_t finding = PTHREAD_MUTEX_INITIALIZER;
    int major = request->designs_version ? request->designs_version / 1000 : OLDEST_TOOLKIT_MAJOR;
    job j = {.request = request};
    *result = (compiled){0};
    pthread_mutex_lock(&finding);
    ws_status status = nvrtc_for(major, &j.compiler);
    pthread_mutex_unlock(&finding);
    j.makes_lto = j.compiler.version / 1000 == major;
    if (status != WS_OK || (status = gather_options(&j)) != WS_OK ||
        (status = compile_or_read(&j, &result->made)) != WS_OK)
        return status;
    const char *end = memrchr(result->made.start, '\0', result->made.bytes);
    result->image = (ws_image){result->made.start, end};
    result->symbol = end + 1;
    result->version = j.compiler.version;
    return WS_OK;
}
