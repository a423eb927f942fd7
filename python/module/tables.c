/* Opening a table, and the calls on one. */
#include "python/module/write_lock.h"

static const char table_name[] = "warpspeed.table";

typedef struct handle {
    ws_table *table;
    write_lock lock;
} handle;

static int to_handle(PyObject *capsule, void *place)
{
    return (*(handle **)place = PyCapsule_GetPointer(capsule, table_name)) != NULL;
}

int to_table(PyObject *capsule, void *table)
{
    handle *h;
    if (!to_handle(capsule, &h))
        return 0;
    *(ws_table **)table = h->table;
    return 1;
}

int to_config(PyObject *tuple, void *named)
{
    named_config *made = named;
    word capacity, max_capacity, seed;
    ws_config config = WS_CONFIG_INIT;
    if (!PyArg_ParseTuple(tuple, "ziIKKdKI", &made->design, &config.device, &config.flags,
                          &capacity, &max_capacity, &config.load_factor, &seed, &config.threads))
        return 0;
    config.capacity = capacity;
    config.max_capacity = max_capacity;
    config.seed = seed;
    config.backend = config.device < 0 ? WS_BACKEND_CPU : WS_BACKEND_CUDA;
    config.device = config.device < 0 ? 0 : config.device;
    made->config = config;
    return 1;
}

static void close_table(PyObject *capsule)
{
    handle *h = PyCapsule_GetPointer(capsule, table_name);
    WITHOUT_GIL(ws_close(h->table));
    PyMem_Free(h);
}

static PyObject *open_table(PyObject *Py_UNUSED(module), PyObject *args)
{
    named_config c;
    const char *path = NULL;
    ws_table *table;
    if (!PyArg_ParseTuple(args, "O&|y", to_config, &c, &path))
        return NULL;
    WITHOUT_GIL(table = path ? ws_load(path, c.design, &c.config) : ws_open(c.design, &c.config));
    if (!table)
        return raise_last_error();
    handle *h = PyMem_Malloc(sizeof *h);
    if (h)
        *h = (handle){.table = table};
    PyObject *capsule = h ? PyCapsule_New(h, table_name, close_table) : PyErr_NoMemory();
    if (!capsule) {
        ws_close(table);
        PyMem_Free(h);
    }
    return capsule;
}

static PyObject *describe(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    ws_table *table;
    ws_info info = WS_INFO_INIT;
    if (!to_table(capsule, &table))
        return NULL;
    if (ws_get_info(table, &info) != WS_OK)
        return raise_last_error();
    return Py_BuildValue("sKK", info.design, (word)info.capacity, (word)info.bytes);
}

static ws_status count_keys(ws_table *table, uint64_t *keys)
{
    ws_set_error(WS_OK, ""); /* since 0 is also how it fails */
    *keys = ws_size(table);
    return *keys == 0 ? ws_last_status() : WS_OK;
}

static PyObject *size(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    ws_table *table;
    uint64_t keys;
    ws_status status;
    if (!to_table(capsule, &table))
        return NULL;
    WITHOUT_GIL(status = count_keys(table, &keys));
    return count_or_raise(status, keys);
}

static PyObject *reserve(PyObject *Py_UNUSED(module), PyObject *args)
{
    handle *h;
    word capacity;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&K", to_handle, &h, &capacity) || !begin_write(&h->lock))
        return NULL;
    WITHOUT_GIL(status = ws_reserve(h->table, capacity));
    end_write(&h->lock);
    return none_or_raise(status);
}

static PyObject *save(PyObject *Py_UNUSED(module), PyObject *args)
{
    handle *h;
    const char *path;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&y", to_handle, &h, &path) || !block_writes(&h->lock))
        return NULL;
    WITHOUT_GIL(status = ws_save(h->table, path));
    allow_writes(&h->lock);
    return none_or_raise(status);
}

static ws_status export_if_room(ws_table *table, uint64_t room, uint64_t *keys, uint64_t *values,
                                uint64_t *pairs)
{
    ws_status status = count_keys(table, pairs);
    uint64_t cursor = 0, filled = 0;
    for (size_t count = 1; status == WS_OK && *pairs <= room && filled < *pairs && count > 0;
         filled += count)
        status =
            ws_export_fast(table, &cursor, room - filled, keys + filled, values + filled, &count);
    return status;
}

static PyObject *export_pairs(PyObject *Py_UNUSED(module), PyObject *args)
{
    handle *h;
    word room, keys, values;
    uint64_t pairs;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&KKK", to_handle, &h, &room, &keys, &values) ||
        !block_writes(&h->lock))
        return NULL;
    WITHOUT_GIL(status =
                    export_if_room(h->table, room, pointer_to(keys), pointer_to(values), &pairs));
    allow_writes(&h->lock);
    return count_or_raise(status, pairs);
}

static PyObject *run_batch(handle *h, ws_batch batch)
{
    bool writes = batch.op != WS_OP_QUERY;
    int32_t worst = WS_OK;
    ws_status status;
    batch.size = sizeof batch;
    batch.status = &worst; /* which is on the host, so that the call blocks */
    if (writes && !begin_write(&h->lock))
        return NULL;
    WITHOUT_GIL(status = ws_submit(h->table, &batch));
    if (writes)
        end_write(&h->lock);
    return none_or_raise(status);
}

static PyObject *upsert(PyObject *Py_UNUSED(module), PyObject *args)
{
    handle *h;
    word count, keys, values, value;
    int merge;
    if (!PyArg_ParseTuple(args, "O&KKKKi", to_handle, &h, &count, &keys, &values, &value, &merge))
        return NULL;
    return run_batch(h, (ws_batch){.op = WS_OP_UPSERT,
                                   .merge = (ws_merge)merge,
                                   .count = count,
                                   .keys = pointer_to(keys),
                                   .values = pointer_to(values),
                                   .value = value});
}

static PyObject *look_up(PyObject *Py_UNUSED(module), PyObject *args)
{
    handle *h;
    word count, keys, answers, results;
    int op;
    if (!PyArg_ParseTuple(args, "O&iKKKK", to_handle, &h, &op, &count, &keys, &answers, &results))
        return NULL;
    return run_batch(h, (ws_batch){.op = (ws_op)op,
                                   .count = count,
                                   .keys = pointer_to(keys),
                                   .answers = pointer_to(answers),
                                   .results = pointer_to(results)});
}

/* A single call is over before another thread could have taken the GIL, so these three keep it. */
static PyObject *query_one(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    word key;
    uint64_t value;
    if (!PyArg_ParseTuple(args, "O&K", to_table, &table, &key))
        return NULL;
    ws_status status = ws_query(table, key, &value);
    return status == WS_NOT_FOUND ? Py_BuildValue("") : count_or_raise(status, value);
}

static PyObject *replace_one(PyObject *Py_UNUSED(module), PyObject *args)
{
    handle *h;
    word key, value;
    if (!PyArg_ParseTuple(args, "O&KK", to_handle, &h, &key, &value) || !wait_to_write(&h->lock))
        return NULL;
    ws_status status = ws_upsert(h->table, key, value, WS_MERGE_REPLACE);
    return none_or_raise(status);
}

static PyObject *erase_one(PyObject *Py_UNUSED(module), PyObject *args)
{
    handle *h;
    word key;
    if (!PyArg_ParseTuple(args, "O&K", to_handle, &h, &key) || !wait_to_write(&h->lock))
        return NULL;
    ws_status status = ws_erase(h->table, key);
    return count_or_raise(status, status == WS_OK);
}

PyMethodDef table_functions[] = {{"open", open_table, METH_VARARGS, NULL},
                                 {"describe", describe, METH_O, NULL},
                                 {"size", size, METH_O, NULL},
                                 {"reserve", reserve, METH_VARARGS, NULL},
                                 {"save", save, METH_VARARGS, NULL},
                                 {"export", export_pairs, METH_VARARGS, NULL},
                                 {"upsert", upsert, METH_VARARGS, NULL},
                                 {"look_up", look_up, METH_VARARGS, NULL},
                                 {"query_one", query_one, METH_VARARGS, NULL},
                                 {"replace_one", replace_one, METH_VARARGS, NULL},
                                 {"erase_one", erase_one, METH_VARARGS, NULL},
                                 {NULL, NULL, 0, NULL}};
