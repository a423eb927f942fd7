/* The stream that a thread's calls run on, and waiting for streams. */
#include "python/module/module.h"

static PyObject *set_stream(PyObject *Py_UNUSED(module), PyObject *args)
{
    word stream;
    return PyArg_ParseTuple(args, "K", &stream)
               ? PyLong_FromVoidPtr(ws_set_stream(pointer_to(stream)))
               : NULL;
}

static PyObject *get_stream(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    ws_table *table;
    return to_table(capsule, &table) ? PyLong_FromVoidPtr(ws_get_stream(table)) : NULL;
}

static PyObject *on_a_stream(PyObject *args, ws_status (*function)(ws_table *, void *))
{
    ws_table *table;
    word stream;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&K", to_table, &table, &stream))
        return NULL;
    WITHOUT_GIL(status = function(table, pointer_to(stream)));
    return none_or_raise(status);
}

static PyObject *wait_for_stream(PyObject *Py_UNUSED(module), PyObject *args)
{
    return on_a_stream(args, ws_wait);
}

static PyObject *follow(PyObject *Py_UNUSED(module), PyObject *args)
{
    return on_a_stream(args, ws_follow);
}

PyMethodDef stream_functions[] = {{"set_stream", set_stream, METH_VARARGS, NULL},
                                  {"get_stream", get_stream, METH_O, NULL},
                                  {"wait", wait_for_stream, METH_VARARGS, NULL},
                                  {"follow", follow, METH_VARARGS, NULL},
                                  {NULL, NULL, 0, NULL}};
