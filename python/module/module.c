/* The module, its constants, and the calls that need no table. */
#include "python/module/module.h"

#define CONSTANT(name)                                                                             \
    {                                                                                              \
#name, WS_##name                                                                           \
    }

static const struct {
    const char *name;
    long value;
} constants[] = {CONSTANT(FLAG_INSERT_ONLY),  CONSTANT(FLAG_PHASED),
                 CONSTANT(FLAG_GROW),         CONSTANT(FLAG_OWN_WORK),
                 CONSTANT(FLAG_RELAXED),      CONSTANT(FLAG_BULK),
                 CONSTANT(USE_ANY),           CONSTANT(USE_FILL),
                 CONSTANT(USE_SET),           CONSTANT(OP_QUERY),
                 CONSTANT(OP_ERASE),          CONSTANT(ERR_FULL),
                 CONSTANT(ERR_INVALID),       CONSTANT(ERR_MEMORY),
                 CONSTANT(ERR_UNSUPPORTED),   CONSTANT(ERR_PLUGIN),
                 CONSTANT(ERR_DEVICE),        CONSTANT(ERR_IO),
                 CONSTANT(ERR_FORMAT),        CONSTANT(MERGE_REPLACE),
                 CONSTANT(MERGE_KEEP),        CONSTANT(MERGE_ADD),
                 CONSTANT(MERGE_MIN),         CONSTANT(MERGE_MAX),
                 CONSTANT(MERGE_AND),         CONSTANT(MERGE_OR),
                 CONSTANT(MERGE_ADD_F64),     CONSTANT(MERGE_MIN_I64),
                 CONSTANT(MERGE_MAX_I64),     CONSTANT(MERGE_MIN_F64),
                 CONSTANT(MERGE_MAX_F64),     CONSTANT(TYPE_U64),
                 CONSTANT(TYPE_I64),          CONSTANT(TYPE_F64),
                 CONSTANT(TYPE_F64_KEY),      CONSTANT(TYPE_U32),
                 CONSTANT(TYPE_I32),          CONSTANT(TYPE_F32),
                 CONSTANT(TYPE_U16),          CONSTANT(TYPE_I16),
                 CONSTANT(TYPE_U8),           CONSTANT(TYPE_I8),
                 CONSTANT(TYPE_BOOL),         CONSTANT(TYPE_FOUND),
                 CONSTANT(AGGREGATE_SUM),     CONSTANT(AGGREGATE_MIN),
                 CONSTANT(AGGREGATE_MAX),     CONSTANT(AGGREGATE_COUNT),
                 CONSTANT(AGGREGATE_MEAN),    CONSTANT(AGGREGATE_VARIANCE),
                 CONSTANT(AGGREGATE_FIRST),   CONSTANT(AGGREGATE_LAST),
                 CONSTANT(TYPE_STRING),       CONSTANT(KEY_NUMBERS),
                 CONSTANT(KEY_FIXED_STRINGS), CONSTANT(KEY_STRINGS),
                 CONSTANT(KEY_LARGE_STRINGS), CONSTANT(KEY_STRING_VIEWS),
                 CONSTANT(KEY_CODES),         CONSTANT(KEY_NULLS),
                 CONSTANT(EVICT_NOTHING),     CONSTANT(EVICT_FIFO),
                 CONSTANT(EVICT_LRU),         CONSTANT(EVICT_LFU),
                 CONSTANT(MAX_KEY_COLUMNS)};

PyObject *limits_as_tuple(ws_limits limits)
{
    return Py_BuildValue("IIII", limits.cpu_flags, limits.cuda_flags, limits.key_bits,
                         limits.value_bits);
}

static void add_design(void *found, const ws_design *design)
{
    if (design->refusal || PyErr_Occurred())
        return;
    PyObject *name = PyUnicode_DecodeFSDefault(design->name);
    PyObject *limits = name ? limits_as_tuple(design->limits) : NULL;
    if (limits)
        PyDict_SetItem(found, name, limits);
    Py_XDECREF(name);
    Py_XDECREF(limits);
}

static PyObject *all_designs(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing))
{
    PyObject *found = PyDict_New();
    if (found && ws_list_all_designs(add_design, found) == WS_OK && !PyErr_Occurred())
        return found;
    raise_last_error();
    Py_XDECREF(found);
    return NULL;
}

static PyObject *limits_of(PyObject *Py_UNUSED(module), PyObject *args)
{
    const char *design;
    ws_limits limits;
    ws_status status;
    if (!PyArg_ParseTuple(args, "s", &design))
        return NULL;
    WITHOUT_GIL(status = ws_get_limits(design, &limits));
    return status == WS_OK ? limits_as_tuple(limits) : raise_last_error();
}

static PyObject *default_design(PyObject *Py_UNUSED(module), PyObject *args)
{
    int use;
    char name[WS_NAME_BYTES];
    ws_status status;
    if (!PyArg_ParseTuple(args, "i", &use))
        return NULL;
    WITHOUT_GIL(status = ws_default_design((ws_use)use, name, sizeof name));
    return status == WS_OK ? PyUnicode_FromString(name) : raise_last_error();
}

static PyObject *device_count(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing))
{
    int count;
    WITHOUT_GIL(count = ws_device_count());
    return PyLong_FromLong(count);
}

static PyObject *current_device(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing))
{
    int device;
    WITHOUT_GIL(device = ws_current_device());
    return device < 0 ? raise_last_error() : PyLong_FromLong(device);
}

static PyMethodDef functions[] = {{"all_designs", all_designs, METH_NOARGS, NULL},
                                  {"limits_of", limits_of, METH_VARARGS, NULL},
                                  {"default_design", default_design, METH_VARARGS, NULL},
                                  {"device_count", device_count, METH_NOARGS, NULL},
                                  {"current_device", current_device, METH_NOARGS, NULL},
                                  {NULL, NULL, 0, NULL}};

static bool fill(PyObject *module)
{
    PyMethodDef *parts[] = {table_functions,
                            join_functions,
                            memory_functions,
                            dlpack_functions,
                            arrow_functions,
                            kernel_functions,
                            stream_functions,
                            allocator_functions,
                            dictionary_functions,
                            string_functions,
                            NULL};
    for (PyMethodDef **part = parts; *part; part++)
        if (PyModule_AddFunctions(module, *part) != 0)
            return false;
    for (size_t i = 0; i < sizeof constants / sizeof *constants; i++)
        if (PyModule_AddIntConstant(module, constants[i].name, constants[i].value) != 0)
            return false;
    return PyModule_AddStringConstant(module, "VERSION", ws_version()) == 0;
}

PyMODINIT_FUNC PyInit__core(void);
PyMODINIT_FUNC PyInit__core(void)
{
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "warpspeed._core",
                                     .m_size = -1, .m_methods = functions};
    PyObject *module = PyModule_Create(&definition);
    if (module && !fill(module))
        Py_CLEAR(module);
#ifdef Py_GIL_DISABLED
    if (module && PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED) != 0)
        Py_CLEAR(module);
#endif
    return module;
}
