/* Leaving the interpreter for the library, and coming back with its errors. */
#include "python/module/module.h"

#include <time.h>

/* Taking the GIL from a busy thread costs 5 ms. */
#define SECONDS_BETWEEN_CHECKS 0.05

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

static bool has_handler_raised(void *context)
{
    call *c = context;
    double time = now();
    if (c->next_check == 0)
        c->next_check = time + SECONDS_BETWEEN_CHECKS;
    if (time < c->next_check)
        return false;
    end_call(c); /* a handler may make calls of its own */
    void *stream = ws_set_stream(NULL);
    bool has_raised = PyErr_Occurred() || PyErr_CheckSignals() != 0;
    ws_set_stream(stream);
    begin_call(c);
    return has_raised;
}

void begin_call(call *c)
{
    *c = (call){PyEval_SaveThread(), 0};
    ws_set_interrupt(has_handler_raised, c);
}

void end_call(call *c)
{
    ws_set_interrupt(NULL, NULL);
    PyEval_RestoreThread(c->thread);
}

PyObject *raise_last_error(void)
{
    if (PyErr_Occurred())
        return NULL;
    int status = ws_last_status();
    PyObject *message = PyUnicode_DecodeFSDefault(ws_last_error());
    PyObject *errors = message ? PyImport_ImportModule("warpspeed._errors") : NULL;
    if (errors)
        Py_XDECREF(PyObject_CallMethod(errors, "raise_for", "iO", status, message));
    Py_XDECREF(errors);
    Py_XDECREF(message);
    return NULL;
}

PyObject *none_or_raise(ws_status status)
{
    return status < 0 ? raise_last_error() : Py_BuildValue("");
}

PyObject *count_or_raise(ws_status status, uint64_t count)
{
    return status < 0 ? raise_last_error() : PyLong_FromUnsignedLongLong(count);
}
