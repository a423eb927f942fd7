/* Dictionaries, and aggregates by their rows. */
#include "python/module/key_columns.h"

static const char dictionary_name[] = "warpspeed.dictionary", copy_name[] = "warpspeed.key_copy";

static int to_dictionary(PyObject *capsule, void *dictionary)
{
    return (*(ws_dictionary **)dictionary = PyCapsule_GetPointer(capsule, dictionary_name)) != NULL;
}

static void close_dictionary(PyObject *capsule)
{
    ws_dictionary *dictionary = PyCapsule_GetPointer(capsule, dictionary_name);
    ON_STREAM(stream_while_current(PyCapsule_GetContext(capsule)), ws_dictionary_close(dictionary));
}

static PyObject *capsule_of(ws_dictionary *dictionary)
{
    if (!dictionary)
        return raise_last_error();
    PyObject *capsule = PyCapsule_New(dictionary, dictionary_name, close_dictionary);
    if (!capsule)
        ws_dictionary_close(dictionary);
    else
        PyCapsule_SetContext(capsule, current_stream());
    return capsule;
}

static PyObject *open_dictionary(PyObject *Py_UNUSED(module), PyObject *args)
{
    named_config c;
    const unsigned char *given_types;
    Py_ssize_t count;
    word max_size;
    int evict, refuses_nulls;
    ws_type types[WS_MAX_KEY_COLUMNS];
    ws_dictionary_config shape = WS_DICTIONARY_CONFIG_INIT;
    if (!PyArg_ParseTuple(args, "O&(y#KiIIp)", to_config, &c, &given_types, &count, &max_size,
                          &evict, &shape.usual_string_bytes, &shape.hash_bits, &refuses_nulls))
        return NULL;
    for (Py_ssize_t i = 0; i < count && i < WS_MAX_KEY_COLUMNS; i++)
        types[i] = (ws_type)given_types[i];
    shape.column_count = (uint32_t)count; /* too many are refused before any type is read */
    shape.types = types;
    shape.max_size = max_size;
    shape.evict = (ws_eviction)evict;
    shape.refuses_nulls = refuses_nulls;
    ws_dictionary *dictionary;
    WITHOUT_GIL(dictionary = ws_dictionary_open(c.design, &c.config, &shape));
    return capsule_of(dictionary);
}

static PyObject *load_dictionary(PyObject *Py_UNUSED(module), PyObject *args)
{
    named_config c;
    const char *path;
    ws_dictionary *dictionary;
    if (!PyArg_ParseTuple(args, "O&y", to_config, &c, &path))
        return NULL;
    WITHOUT_GIL(dictionary = ws_dictionary_load(path, c.design, &c.config));
    return capsule_of(dictionary);
}

static PyObject *describe_dictionary(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    ws_dictionary *dictionary;
    ws_info info = WS_INFO_INIT;
    const void *metadata;
    size_t bytes;
    char types[WS_MAX_KEY_COLUMNS];
    if (!to_dictionary(capsule, &dictionary))
        return NULL;
    ws_table *table = ws_dictionary_table(dictionary);
    if (ws_get_info(table, &info) != WS_OK || ws_get_metadata(table, &metadata, &bytes) != WS_OK)
        return raise_last_error();
    const ws_dictionary_config *shape = ws_dictionary_shape(dictionary);
    for (uint32_t i = 0; i < shape->column_count; i++)
        types[i] = (char)shape->types[i];
    return Py_BuildValue("sy#(y#KiIIN)", info.design, bytes ? metadata : "", (Py_ssize_t)bytes,
                         types, (Py_ssize_t)shape->column_count, (word)shape->max_size,
                         (int)shape->evict, shape->usual_string_bytes, shape->hash_bits,
                         PyBool_FromLong(shape->refuses_nulls));
}

static PyObject *save_dictionary(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_dictionary *dictionary;
    const char *path, *metadata;
    Py_ssize_t bytes;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&yy#", to_dictionary, &dictionary, &path, &metadata, &bytes))
        return NULL;
    WITHOUT_GIL(status = ws_dictionary_save_with(dictionary, path, metadata, (size_t)bytes));
    return none_or_raise(status);
}

static PyObject *dictionary_size(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    ws_dictionary *dictionary;
    return to_dictionary(capsule, &dictionary)
               ? count_or_raise(WS_OK, ws_dictionary_size(dictionary))
               : NULL;
}

static void free_copy(PyObject *capsule)
{
    ws_key_copy *copy = PyCapsule_GetPointer(capsule, copy_name);
    ON_STREAM(NULL, ws_key_copy_free(copy));
    Py_XDECREF(PyCapsule_GetContext(capsule));
}

static word address_of(const void *pointer)
{
    return (word)(uintptr_t)pointer;
}

/* The copy's capsule keeps `arguments`, and so the dictionary, which must outlast it. */
static PyObject *describe_copy(ws_key_copy *copy, PyObject *arguments)
{
    PyObject *owner = PyCapsule_New(copy, copy_name, free_copy);
    if (!owner) {
        ws_key_copy_free(copy);
        return NULL;
    }
    PyCapsule_SetContext(owner, Py_NewRef(arguments));
    PyObject *columns = PyList_New(copy->keys.column_count);
    for (uint32_t i = 0; columns && i < copy->keys.column_count; i++) {
        const ws_key_column *c = copy->keys.columns + i;
        PyObject *buffers = Py_BuildValue("KKKK", address_of(c->data), (word)c->data_bytes,
                                          address_of(c->offsets), address_of(c->validity));
        if (!buffers || PyList_SetItem(columns, i, buffers) != 0)
            Py_CLEAR(columns);
    }
    return Py_BuildValue("NKKN", owner, (word)copy->keys.columns->length, address_of(copy->rows),
                         columns);
}

static PyObject *dictionary_keys(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_dictionary *dictionary;
    word n, rows;
    ws_key_copy *copy;
    if (!PyArg_ParseTuple(args, "O&KK", to_dictionary, &dictionary, &n, &rows))
        return NULL;
    WITHOUT_GIL(copy = ws_dictionary_keys(dictionary, n, pointer_to(rows)));
    return copy ? describe_copy(copy, args) : raise_last_error();
}

static PyObject *insert_keys(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_dictionary *dictionary;
    given_keys given = {0};
    word rows, is_new, positions;
    int type, gives_evicted;
    ws_key_copy *evicted = NULL;
    ws_status status = WS_ERR_INVALID;
    ws_insert_report report = WS_INSERT_REPORT_INIT;
    if (PyArg_ParseTuple(args, "O&O&iKKKp", to_dictionary, &dictionary, to_keys, &given, &type,
                         &rows, &is_new, &positions, &gives_evicted)) {
        report.row_type = (ws_type)type;
        report.rows = pointer_to(rows);
        report.is_new = pointer_to(is_new);
        report.first_positions = pointer_to(positions);
        report.evicted = gives_evicted ? &evicted : NULL;
        WITHOUT_GIL(status = ws_dictionary_insert_with(dictionary, &given.keys, &report));
    }
    release_keys(&given);
    if (status == WS_OK)
        return Py_BuildValue("KN", (word)report.new_count,
                             evicted ? describe_copy(evicted, args) : Py_NewRef(Py_None));
    raise_last_error();
    WITHOUT_GIL(ws_key_copy_free(evicted));
    return NULL;
}

static PyObject *find_keys(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_dictionary *dictionary;
    given_keys given = {0};
    word rows, is_found;
    int erases;
    ws_status status = WS_ERR_INVALID;
    if (PyArg_ParseTuple(args, "O&O&KKp", to_dictionary, &dictionary, to_keys, &given, &rows,
                         &is_found, &erases))
        WITHOUT_GIL(status = (erases ? ws_dictionary_erase : ws_dictionary_find)(
                        dictionary, &given.keys, pointer_to(rows), pointer_to(is_found)));
    release_keys(&given);
    return none_or_raise(status);
}

static PyObject *aggregate(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    given_keys values = {0};
    word length, groups, codes, results, is_empty;
    int how, type;
    ws_status status = WS_ERR_INVALID;
    ws_grouped_values grouped = WS_GROUPED_VALUES_INIT;
    if (PyArg_ParseTuple(args, "O&iI(KKKi)O&KK", to_table, &table, &how, &grouped.ddof, &length,
                         &groups, &codes, &type, to_keys, &values, &results, &is_empty)) {
        grouped.aggregate = (ws_aggregate)how;
        grouped.length = length;
        grouped.group_count = groups;
        grouped.codes = pointer_to(codes);
        grouped.code_type = (ws_type)type;
        grouped.values = values.keys.column_count ? values.keys.columns : NULL;
        grouped.results = pointer_to(results);
        grouped.is_empty = pointer_to(is_empty);
        WITHOUT_GIL(status = ws_aggregate_groups(table, &grouped));
    }
    release_keys(&values);
    return none_or_raise(status);
}

PyMethodDef dictionary_functions[] = {{"open_dictionary", open_dictionary, METH_VARARGS, NULL},
                                      {"load_dictionary", load_dictionary, METH_VARARGS, NULL},
                                      {"describe_dictionary", describe_dictionary, METH_O, NULL},
                                      {"save_dictionary", save_dictionary, METH_VARARGS, NULL},
                                      {"dictionary_size", dictionary_size, METH_O, NULL},
                                      {"dictionary_keys", dictionary_keys, METH_VARARGS, NULL},
                                      {"insert_keys", insert_keys, METH_VARARGS, NULL},
                                      {"find_keys", find_keys, METH_VARARGS, NULL},
                                      {"aggregate", aggregate, METH_VARARGS, NULL},
                                      {NULL, NULL, 0, NULL}};
