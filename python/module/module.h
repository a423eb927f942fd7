/* warpspeed._core: the C calls, with the GIL released and failures raised. Arrays are addresses,
 * which the Python layer vouches for. Tables are capsules, so one lives while any call has it. */
#ifndef WS_PYTHON_MODULE_H
#define WS_PYTHON_MODULE_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <warpspeed/warpspeed.h>

extern PyMethodDef table_functions[], join_functions[], memory_functions[], dlpack_functions[],
    arrow_functions[], kernel_functions[], stream_functions[], allocator_functions[],
    dictionary_functions[], string_functions[];

/* What the format "K" reads and writes. */
typedef unsigned long long word;

static inline void *pointer_to(word address)
{
    return (void *)(uintptr_t)address;
}

/* A call runs between these two. If it is long, signal handlers run now and then, and one that
 * raises stops it. */
typedef struct call {
    PyThreadState *thread;
    double next_check;
} call;

void begin_call(call *c);
void end_call(call *c);

#define WITHOUT_GIL(statement)                                                                     \
    do {                                                                                           \
        call released;                                                                             \
        begin_call(&released);                                                                     \
        statement;                                                                                 \
        end_call(&released);                                                                       \
    } while (0)

/* The stream that this thread has set, or NULL. */
static inline void *current_stream(void)
{
    void *stream = ws_set_stream(NULL);
    ws_set_stream(stream);
    return stream;
}

/* For a destructor, which may run in the middle of a call that it has nothing to do with. */
#define ON_STREAM(stream, statement)                                                               \
    do {                                                                                           \
        void *interrupted = ws_set_stream(stream);                                                 \
        WITHOUT_GIL(statement);                                                                    \
        ws_set_stream(interrupted);                                                                \
    } while (0)

/* The stream to free on, for what was made on `made_on`: the same while that call lasts. After it
 * all is finished, and the stream may be gone. */
static inline void *stream_while_current(void *made_on)
{
    return current_stream() == made_on ? made_on : NULL;
}

/* For another library's deleter. It may be Python code, which an exception that is under way would
 * upset. */
#define ASIDE_FROM_ERROR(statement)                                                                \
    do {                                                                                           \
        PyObject *type, *value, *traceback;                                                        \
        PyErr_Fetch(&type, &value, &traceback);                                                    \
        statement;                                                                                 \
        PyErr_Restore(type, value, traceback);                                                     \
    } while (0)

/* Raises the library's last error, unless a signal handler has raised. Returns NULL. */
PyObject *raise_last_error(void);

PyObject *none_or_raise(ws_status status);
PyObject *count_or_raise(ws_status status, uint64_t count);

/* Converters for the format "O&": of a capsule to a ws_table *, and of _place.Config to this. */
typedef struct named_config {
    const char *design;
    ws_config config;
} named_config;

PyObject *limits_as_tuple(ws_limits limits);

int to_table(PyObject *capsule, void *table);
int to_config(PyObject *tuple, void *named);

#endif
