/* Memory on a table's back end: making, copying and converting it. */
#include "python/module/module.h"

static const char memory_name[] = "warpspeed.memory";

typedef struct block {
    PyObject *owners; /* a tuple that begins with the table, and has whatever keeps the streams */
    void *made_on;
    /* Once that call has ended, the streams to free it on: before it is lent to another library,
     * and after. NULL waits for all that may be using it. */
    void *if_unlent, *if_lent;
    bool is_lent;
} block;

static void free_memory(PyObject *capsule)
{
    block *b = PyCapsule_GetContext(capsule);
    void *memory = PyCapsule_GetPointer(capsule, memory_name);
    void *stream = stream_while_current(b->made_on);
    ws_table *table;
    if (to_table(PyTuple_GetItem(b->owners, 0), &table))
        ON_STREAM(b->is_lent ? b->if_lent
                  : stream   ? stream
                             : b->if_unlent,
                  ws_free(table, memory, WS_MEMORY_DEVICE));
    Py_DECREF(b->owners);
    PyMem_Free(b);
}

static PyObject *allocate(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    Py_ssize_t bytes;
    word if_unlent, if_lent;
    PyObject *stream_owner;
    void *memory;
    if (!PyArg_ParseTuple(args, "O&nKKO", to_table, &table, &bytes, &if_unlent, &if_lent,
                          &stream_owner))
        return NULL;
    WITHOUT_GIL(memory = ws_alloc(table, (size_t)bytes, WS_MEMORY_DEVICE));
    if (!memory)
        return raise_last_error();
    block *b = PyMem_Malloc(sizeof *b);
    PyObject *capsule = b ? PyCapsule_New(memory, memory_name, free_memory) : PyErr_NoMemory();
    if (!b || !capsule) {
        ws_free(table, memory, WS_MEMORY_DEVICE);
        PyMem_Free(b);
        return NULL;
    }
    *b = (block){Py_NewRef(args), current_stream(), pointer_to(if_unlent), pointer_to(if_lent),
                 false};
    PyCapsule_SetContext(capsule, b);
    return Py_BuildValue("NK", capsule, (word)(uintptr_t)memory);
}

static PyObject *mark_as_lent(PyObject *Py_UNUSED(module), PyObject *owner)
{
    if (PyCapsule_IsValid(owner, memory_name))
        __atomic_store_n(&((block *)PyCapsule_GetContext(owner))->is_lent, true, __ATOMIC_RELAXED);
    return none_or_raise(WS_OK);
}

static PyObject *copy(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    word to, from, bytes;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&KKK", to_table, &table, &to, &from, &bytes))
        return NULL;
    WITHOUT_GIL(status = ws_copy(table, pointer_to(to), pointer_to(from), bytes));
    return none_or_raise(status);
}

static int to_column(PyObject *tuple, void *column)
{
    word address;
    long long stride;
    int type;
    if (!PyArg_ParseTuple(tuple, "KLi", &address, &stride, &type))
        return 0;
    *(ws_column *)column = (ws_column){pointer_to(address), stride, (ws_type)type};
    return 1;
}

static PyObject *convert(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    word n;
    ws_column from, to;
    uint64_t bad_row;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&KO&O&", to_table, &table, &n, to_column, &from, to_column, &to))
        return NULL;
    WITHOUT_GIL(status = ws_convert(table, n, from, to, &bad_row));
    return count_or_raise(bad_row < n ? WS_OK : status, bad_row);
}

static PyObject *convert_or(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    word n, stand_in;
    ws_column from, to;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&KO&O&K", to_table, &table, &n, to_column, &from, to_column, &to,
                          &stand_in))
        return NULL;
    WITHOUT_GIL(status = ws_convert_or(table, n, from, to, stand_in));
    return none_or_raise(status);
}

static PyObject *fill_unless(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    word n, words, is_kept, bits;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&KKKK", to_table, &table, &n, &words, &is_kept, &bits))
        return NULL;
    WITHOUT_GIL(status = ws_fill_unless(table, n, pointer_to(words), pointer_to(is_kept), bits));
    return none_or_raise(status);
}

typedef struct python_call {
    PyObject *function, *result;
} python_call;

static ws_status call_python(void *context)
{
    python_call *made = context;
    made->result = PyObject_CallNoArgs(made->function);
    return WS_OK;
}

static PyObject *with_device(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    python_call made = {NULL, NULL};
    if (!PyArg_ParseTuple(args, "O&O", to_table, &table, &made.function))
        return NULL;
    return ws_with_device(table, call_python, &made) == WS_OK ? made.result : raise_last_error();
}

/* The start of the struct in NumPy's array interface, which is several times as quick to get as its
 * dict. */
typedef struct array_struct {
    int two, dimensions;
    char kind;
    int item_bytes, flags;
    intptr_t *shape, *strides;
    void *data;
} array_struct;

static PyObject *address_of(PyObject *Py_UNUSED(module), PyObject *array)
{
    PyObject *capsule = PyObject_GetAttrString(array, "__array_struct__");
    const array_struct *described = capsule ? PyCapsule_GetPointer(capsule, NULL) : NULL;
    PyObject *address = described ? PyLong_FromVoidPtr(described->data) : NULL;
    Py_XDECREF(capsule);
    return address;
}

static PyObject *device_of(PyObject *Py_UNUSED(module), PyObject *args)
{
    word address;
    int device;
    if (!PyArg_ParseTuple(args, "K", &address))
        return NULL;
    WITHOUT_GIL(device = ws_device_of(pointer_to(address)));
    return device < 0 ? raise_last_error() : PyLong_FromLong(device);
}

PyMethodDef memory_functions[] = {{"allocate", allocate, METH_VARARGS, NULL},
                                  {"copy", copy, METH_VARARGS, NULL},
                                  {"convert", convert, METH_VARARGS, NULL},
                                  {"convert_or", convert_or, METH_VARARGS, NULL},
                                  {"fill_unless", fill_unless, METH_VARARGS, NULL},
                                  {"with_device", with_device, METH_VARARGS, NULL},
                                  {"mark_as_lent", mark_as_lent, METH_O, NULL},
                                  {"address_of", address_of, METH_O, NULL},
                                  {"device_of", device_of, METH_VARARGS, NULL},
                                  {NULL, NULL, 0, NULL}};
