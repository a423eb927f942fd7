/* Opening a table, and the calls on one. */
#include "python/module/write_lock.h"

static const char table_name[] = "warpspeed.table";

typedef struct handle {
    ws_table *table;
    write_lock lock;
    void *made_on; /* a stream */
    bool is_on_gpu;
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
    ON_STREAM(stream_while_current(h->made_on), ws_close(h->table));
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
        *h = (handle){.table = table,
                      .made_on = current_stream(),
                      .is_on_gpu = c.config.backend == WS_BACKEND_CUDA};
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
    return Py_BuildValue("sKKN", info.design, (word)info.capacity, (word)info.bytes,
                         limits_as_tuple(info.limits));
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

static PyObject *without_writers(PyObject *Py_UNUSED(module), PyObject *args)
{
    handle *h;
    PyObject *function;
    if (!PyArg_ParseTuple(args, "O&O", to_handle, &h, &function) || !block_writes(&h->lock))
        return NULL;
    PyObject *result = PyObject_CallNoArgs(function);
    allow_writes(&h->lock);
    return result;
}

static PyObject *save(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    const char *path, *metadata;
    Py_ssize_t bytes;
    if (!PyArg_ParseTuple(args, "O&yy#", to_table, &table, &path, &metadata, &bytes))
        return NULL;
    ws_status status = ws_set_metadata(table, metadata, (size_t)bytes);
    if (status == WS_OK)
        WITHOUT_GIL(status = ws_save(table, path));
    return none_or_raise(status);
}

static PyObject *metadata_of(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    ws_table *table;
    const void *metadata;
    size_t bytes;
    if (!to_table(capsule, &table))
        return NULL;
    return ws_get_metadata(table, &metadata, &bytes) == WS_OK
               ? PyBytes_FromStringAndSize(metadata, (Py_ssize_t)bytes)
               : raise_last_error();
}

static ws_status export_all(ws_table *table, uint64_t pairs, uint64_t room, uint64_t *keys,
                            uint64_t *values)
{
    ws_status status = WS_OK;
    uint64_t cursor = 0, filled = 0;
    for (size_t count = 1; status == WS_OK && filled < pairs && count > 0; filled += count)
        status =
            ws_export_fast(table, &cursor, room - filled, keys + filled, values + filled, &count);
    return status;
}

static PyObject *export_pairs(PyObject *Py_UNUSED(module), PyObject *args)
{
    ws_table *table;
    word pairs, room, keys, values;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&KKKK", to_table, &table, &pairs, &room, &keys, &values))
        return NULL;
    WITHOUT_GIL(status = export_all(table, pairs, room, pointer_to(keys), pointer_to(values)));
    return none_or_raise(status);
}

/* A table as a writer knows it: see Store in warpspeed/_store.py. */
typedef struct destination {
    handle *h;
    PyObject *successor; /* a dict, which is empty unless the writer must go elsewhere */
} destination;

static int to_destination(PyObject *tuple, void *place)
{
    destination *to = place;
    return PyArg_ParseTuple(tuple, "O&O!", to_handle, &to->h, &PyDict_Type, &to->successor);
}

/* As begin_write(). If it gives false, return not_written(). The successor is looked for under the
 * lock, since whoever rewrites a table names its successor before letting writers in again. */
static bool begin_current_write(destination to)
{
    if (!begin_write(&to.h->lock))
        return false;
    if (PyDict_Size(to.successor) == 0)
        return true;
    end_write(&to.h->lock);
    return false;
}

static PyObject *not_written(void)
{
    return PyErr_Occurred() ? NULL : Py_BuildValue("");
}

static PyObject *run_batch(destination to, ws_batch batch)
{
    bool writes = batch.op != WS_OP_QUERY;
    int32_t worst = WS_OK;
    ws_status status;
    batch.size = sizeof batch;
    batch.status = &worst; /* which is on the host, so that the call blocks */
    if (writes && !begin_current_write(to))
        return not_written();
    WITHOUT_GIL(status = ws_submit(to.h->table, &batch));
    if (writes)
        end_write(&to.h->lock);
    return count_or_raise(status, batch.count);
}

static PyObject *upsert(PyObject *Py_UNUSED(module), PyObject *args)
{
    destination to;
    word count, keys, values, value;
    int merge;
    if (!PyArg_ParseTuple(args, "O&KKKKi", to_destination, &to, &count, &keys, &values, &value,
                          &merge))
        return NULL;
    return run_batch(to, (ws_batch){.op = WS_OP_UPSERT,
                                    .merge = (ws_merge)merge,
                                    .count = count,
                                    .keys = pointer_to(keys),
                                    .values = pointer_to(values),
                                    .value = value});
}

static PyObject *fetch_upsert(PyObject *Py_UNUSED(module), PyObject *args)
{
    destination to;
    word count, keys, values, before, results;
    int merge;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&KKKiKK", to_destination, &to, &count, &keys, &values, &merge,
                          &before, &results) ||
        !begin_current_write(to))
        return not_written();
    WITHOUT_GIL(status = ws_fetch_upsert_batch(to.h->table, count, pointer_to(keys),
                                               pointer_to(values), (ws_merge)merge,
                                               pointer_to(before), pointer_to(results)));
    end_write(&to.h->lock);
    return count_or_raise(status, count);
}

static PyObject *look_up(PyObject *Py_UNUSED(module), PyObject *args)
{
    destination to;
    word count, keys, answers, results;
    int op;
    if (!PyArg_ParseTuple(args, "O&iKKKK", to_destination, &to, &op, &count, &keys, &answers,
                          &results))
        return NULL;
    return run_batch(to, (ws_batch){.op = (ws_op)op,
                                    .count = count,
                                    .keys = pointer_to(keys),
                                    .answers = pointer_to(answers),
                                    .results = pointer_to(results)});
}

/* On the CPU a single call is over before another thread could have taken the GIL. On a GPU it
 * may wait for a thread that is growing the table, whose allocator needs the GIL. */
#define SINGLE_CALL(h, statement)                                                                  \
    do {                                                                                           \
        if ((h)->is_on_gpu)                                                                        \
            WITHOUT_GIL(statement);                                                                \
        else                                                                                       \
            (statement);                                                                           \
    } while (0)

static PyObject *query_one(PyObject *Py_UNUSED(module), PyObject *args)
{
    handle *h;
    word key;
    uint64_t value;
    ws_status status;
    if (!PyArg_ParseTuple(args, "O&K", to_handle, &h, &key))
        return NULL;
    SINGLE_CALL(h, status = ws_query(h->table, key, &value));
    return status == WS_NOT_FOUND ? Py_BuildValue("") : count_or_raise(status, value);
}

static PyObject *replace_one(PyObject *Py_UNUSED(module), PyObject *args)
{
    destination to;
    word key, value;
    if (!PyArg_ParseTuple(args, "O&KK", to_destination, &to, &key, &value) ||
        !begin_current_write(to))
        return not_written();
    ws_status status;
    SINGLE_CALL(to.h, status = ws_upsert(to.h->table, key, value, WS_MERGE_REPLACE));
    end_write(&to.h->lock);
    return count_or_raise(status, 1);
}

static PyObject *erase_one(PyObject *Py_UNUSED(module), PyObject *args)
{
    destination to;
    word key;
    if (!PyArg_ParseTuple(args, "O&K", to_destination, &to, &key) || !begin_current_write(to))
        return not_written();
    ws_status status;
    SINGLE_CALL(to.h, status = ws_erase(to.h->table, key));
    end_write(&to.h->lock);
    return count_or_raise(status, status == WS_OK);
}

PyMethodDef table_functions[] = {{"open", open_table, METH_VARARGS, NULL},
                                 {"describe", describe, METH_O, NULL},
                                 {"size", size, METH_O, NULL},
                                 {"reserve", reserve, METH_VARARGS, NULL},
                                 {"without_writers", without_writers, METH_VARARGS, NULL},
                                 {"metadata", metadata_of, METH_O, NULL},
                                 {"save", save, METH_VARARGS, NULL},
                                 {"export", export_pairs, METH_VARARGS, NULL},
                                 {"upsert", upsert, METH_VARARGS, NULL},
                                 {"fetch_upsert", fetch_upsert, METH_VARARGS, NULL},
                                 {"look_up", look_up, METH_VARARGS, NULL},
                                 {"query_one", query_one, METH_VARARGS, NULL},
                                 {"replace_one", replace_one, METH_VARARGS, NULL},
                                 {"erase_one", erase_one, METH_VARARGS, NULL},
                                 {NULL, NULL, 0, NULL}};
