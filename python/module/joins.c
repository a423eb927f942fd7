/* Numbering, grouping and joins. */
#include "python/module/module.h"

static const char index_name[] = "warpspeed.index";

static PyObject *number(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    word n, keys, numbers, new_keys;
    size_t count = 0;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&KKKK", to_table, &table, &n, &keys, &numbers, &new_keys))
        return NULL;
    WITHOUT_GIL(status = ws_number_new_keys(table, n, pointer_to(keys), pointer_to(numbers),
                                            pointer_to(new_keys), &count));
    return count_or_raise(status, count);
}

static PyObject *number_once(PyObject *Py_UNUSED(module), PyObject *args)
{
    word n, keys, numbers, new_keys;
    size_t count = 0;
    ws_status status;
    if (!PyArg_ParseTuple(args, "KKKK", &n, &keys, &numbers, &new_keys))
        return NULL;
    WITHOUT_GIL(status = ws_number_once(n, pointer_to(keys), pointer_to(numbers),
                                        pointer_to(new_keys), &count));
    return count_or_raise(status, count);
}

static PyObject *group(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    word n, keys, values, totals, new_keys;
    int type, aggregate;
    size_t count;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&KKKiiKK", to_table, &table, &n, &keys, &values, &type,
                          &aggregate, &totals, &new_keys))
        return NULL;
    WITHOUT_GIL(status = ws_group_batch(table, n, pointer_to(keys), pointer_to(values),
                                        (ws_type)type, (ws_aggregate)aggregate, pointer_to(totals),
                                        pointer_to(new_keys), &count));
    return count_or_raise(status, count);
}

static int to_index(PyObject *capsule, void *index)
{
    return (*(ws_index **)index = PyCapsule_GetPointer(capsule, index_name)) != NULL;
}

static void close_index(PyObject *capsule)
{
    ws_index *index = PyCapsule_GetPointer(capsule, index_name);
    ON_STREAM(stream_while_current(PyCapsule_GetContext(capsule)), ws_index_close(index));
}

static PyObject *build_index(PyObject *Py_UNUSED(module), PyObject *args)
{
    named_config c;
    word n, keys;
    ws_index *index;
    if (!PyArg_ParseTuple(args, "O&KK", to_config, &c, &n, &keys))
        return NULL;
    WITHOUT_GIL(index = ws_index_build(c.design, &c.config, n, pointer_to(keys)));
    if (!index)
        return raise_last_error();
    PyObject *capsule = PyCapsule_New(index, index_name, close_index);
    if (!capsule)
        ws_index_close(index);
    else
        PyCapsule_SetContext(capsule, current_stream());
    return capsule;
}

static PyObject *key_count(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    ws_index *index;
    return to_index(capsule, &index) ? count_or_raise(WS_OK, ws_index_key_count(index)) : NULL;
}

static PyObject *count_matches(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_index *index;
    word n, keys, counts;
    uint64_t total = 0;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&KKK", to_index, &index, &n, &keys, &counts))
        return NULL;
    WITHOUT_GIL(status = ws_index_count(index, n, pointer_to(keys), pointer_to(counts), &total));
    return count_or_raise(status, total);
}

static PyObject *join(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_index *index;
    word n, keys, row, match, max, probe_rows, build_rows;
    int is_left;
    size_t count;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&KKp(KK)KKK", to_index, &index, &n, &keys, &is_left, &row, &match,
                          &max, &probe_rows, &build_rows))
        return NULL;
    ws_join_cursor at = {row, match};
    WITHOUT_GIL(status = (is_left ? ws_index_left_join : ws_index_join)(
                    index, n, pointer_to(keys), &at, max, pointer_to(probe_rows),
                    pointer_to(build_rows), &count));
    return status < 0 ? raise_last_error()
                      : Py_BuildValue("K(KK)", (word)count, (word)at.probe_row, (word)at.match);
}

PyMethodDef join_functions[] = {
    {"number", number, METH_VARARGS, NULL}, {"number_once", number_once, METH_VARARGS, NULL},
    {"group", group, METH_VARARGS, NULL},   {"build_index", build_index, METH_VARARGS, NULL},
    {"key_count", key_count, METH_O, NULL}, {"count_matches", count_matches, METH_VARARGS, NULL},
    {"join", join, METH_VARARGS, NULL},     {NULL, NULL, 0, NULL}};
