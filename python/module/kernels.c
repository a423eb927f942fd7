/* Users' kernels. A kernel is an address, which is good while its table lives. */
#include "python/module/module.h"

static PyObject *kernel_or_raise(ws_kernel *kernel)
{
    return kernel ? PyLong_FromVoidPtr(kernel) : raise_last_error();
}

/* The contents of a tuple of bytes, and a NULL. The caller frees the list. NULL if it raised. */
static void **list_contents(PyObject *tuple)
{
    Py_ssize_t count = PyTuple_Size(tuple);
    void **list = PyMem_Calloc((size_t)count + 1, sizeof *list);
    if (!list)
        PyErr_NoMemory();
    for (Py_ssize_t i = 0; list && i < count; i++) {
        if (!(list[i] = PyBytes_AsString(PyTuple_GetItem(tuple, i)))) {
            PyMem_Free(list);
            return NULL;
        }
    }
    return list;
}

static PyObject *compile(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    const char *source, *name;
    PyObject *tuple;
    void **options;
    ws_kernel *kernel;
    if (!PyArg_ParseTuple(args, "O&ssO!", to_table, &table, &source, &name, &PyTuple_Type,
                          &tuple) ||
        !(options = list_contents(tuple)))
        return NULL;
    WITHOUT_GIL(kernel = ws_compile(table, source, name, (const char *const *)options));
    PyMem_Free(options);
    return kernel_or_raise(kernel);
}

static PyObject *link_image(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    const char *image, *name;
    Py_ssize_t bytes;
    ws_kernel *kernel;
    if (!PyArg_ParseTuple(args, "O&y#s", to_table, &table, &image, &bytes, &name))
        return NULL;
    WITHOUT_GIL(kernel = ws_link(table, image, (size_t)bytes, name));
    return kernel_or_raise(kernel);
}

static PyObject *parameter_size(PyObject *Py_UNUSED(module), PyObject *args)
{
    word kernel, index;
    int bytes;
    if (!PyArg_ParseTuple(args, "KK", &kernel, &index))
        return NULL;
    WITHOUT_GIL(bytes = ws_kernel_parameter_size(pointer_to(kernel), index));
    return bytes < 0 ? raise_last_error() : PyLong_FromLong(bytes);
}

static PyObject *launch(PyObject *Py_UNUSED(module), PyObject *args)
{
    word kernel, threads, stream;
    PyObject *tuple;
    void **arguments;
    ws_status status;
    if (!PyArg_ParseTuple(args, "KKO!K", &kernel, &threads, &PyTuple_Type, &tuple, &stream) ||
        !(arguments = list_contents(tuple)))
        return NULL;
    WITHOUT_GIL(status = ws_launch(pointer_to(kernel), threads, arguments, pointer_to(stream)));
    PyMem_Free(arguments);
    return none_or_raise(status);
}

static PyObject *view_of(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    ws_table *table;
    ws_view view;
    if (!to_table(capsule, &table))
        return NULL;
    return ws_get_view(table, &view) == WS_OK
               ? PyBytes_FromStringAndSize((const char *)&view, sizeof view)
               : raise_last_error();
}

static PyObject *entry_points(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    ws_table *table;
    const void *image;
    size_t bytes;
    if (!to_table(capsule, &table))
        return NULL;
    return ws_get_entry_points(table, &image, &bytes) == WS_OK
               ? PyBytes_FromStringAndSize(image, (Py_ssize_t)bytes)
               : raise_last_error();
}

PyMethodDef kernel_functions[] = {{"compile", compile, METH_VARARGS, NULL},
                                  {"link", link_image, METH_VARARGS, NULL},
                                  {"parameter_size", parameter_size, METH_VARARGS, NULL},
                                  {"launch", launch, METH_VARARGS, NULL},
                                  {"view", view_of, METH_O, NULL},
                                  {"entry_points", entry_points, METH_O, NULL},
                                  {NULL, NULL, 0, NULL}};
