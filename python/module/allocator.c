/* The library's allocator, as calls of warpspeed/_allocator.py. */
#include "python/module/module.h"

/* The Python code may make calls of its own, as its garbage collector does. */
typedef struct visit {
    PyGILState_STATE gil;
    void *stream;
    PyObject *type, *value, *traceback;
} visit;

static visit enter_python(void)
{
    visit v = {.gil = PyGILState_Ensure(), .stream = ws_set_stream(NULL)};
    PyErr_Fetch(&v.type, &v.value, &v.traceback);
    return v;
}

/* Ctrl-C is raised again once the library's call has ended. */
static void leave_python(visit v, PyObject *blocks)
{
    bool is_interrupted = PyErr_Occurred() && PyErr_ExceptionMatches(PyExc_KeyboardInterrupt);
    if (PyErr_Occurred() && !is_interrupted)
        PyErr_WriteUnraisable(blocks);
    PyErr_Restore(v.type, v.value, v.traceback);
    if (is_interrupted)
        PyErr_SetInterrupt();
    ws_set_stream(v.stream);
    PyGILState_Release(v.gil);
}

static void *allocate(void *blocks, size_t bytes, int device, void *stream)
{
    if (!Py_IsInitialized())
        return NULL;
    visit v = enter_python();
    PyObject *address =
        PyObject_CallMethod(blocks, "take", "KiK", (word)bytes, device, (word)(uintptr_t)stream);
    void *memory = address ? PyLong_AsVoidPtr(address) : NULL;
    Py_XDECREF(address);
    leave_python(v, blocks);
    return memory;
}

static void deallocate(void *blocks, void *memory, size_t Py_UNUSED(bytes), int Py_UNUSED(device),
                       void *Py_UNUSED(stream))
{
    if (!Py_IsInitialized()) /* the process is ending */
        return;
    visit v = enter_python();
    Py_XDECREF(PyObject_CallMethod(blocks, "give_back", "K", (word)(uintptr_t)memory));
    leave_python(v, blocks);
}

/* The object is the same each time, and is never freed, since memory may come back at any moment.
 */
static PyObject *set_allocator(PyObject *Py_UNUSED(module), PyObject *blocks)
{
    ws_allocator allocator = {sizeof allocator, 0, allocate, deallocate, Py_NewRef(blocks)};
    ws_status status;
    WITHOUT_GIL(status = ws_set_allocator(blocks == Py_None ? NULL : &allocator));
    return none_or_raise(status);
}

static PyObject *trim(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing))
{
    WITHOUT_GIL(ws_trim());
    return none_or_raise(WS_OK);
}

PyMethodDef allocator_functions[] = {{"set_allocator", set_allocator, METH_O, NULL},
                                     {"trim", trim, METH_NOARGS, NULL},
                                     {NULL, NULL, 0, NULL}};
