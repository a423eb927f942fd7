#include "python/module/key_columns.h"

static void *take_block(given_keys *given, size_t count, size_t each)
{
    PyObject *block = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)((count + 1) * each));
    bool is_kept = block && PyList_Append(given->blocks, block) == 0;
    void *memory = is_kept ? memset(PyBytes_AsString(block), 0, (count + 1) * each) : NULL;
    Py_XDECREF(block);
    return memory;
}

static bool read_buffers(given_keys *given, PyObject *tuple, ws_key_column *column)
{
    Py_ssize_t count = PyTuple_Size(tuple);
    ws_key_buffer *buffers = count ? take_block(given, (size_t)count, sizeof *buffers) : NULL;
    for (Py_ssize_t i = 0; buffers && i < count; i++) {
        word address, bytes;
        if (!PyArg_ParseTuple(PyTuple_GetItem(tuple, i), "KK", &address, &bytes))
            return false;
        buffers[i] = (ws_key_buffer){pointer_to(address), bytes};
    }
    column->buffers = buffers;
    column->buffer_count = (uint64_t)count;
    return buffers || count == 0;
}

static bool read_piece(given_keys *given, PyObject *piece, ws_key_column *column, PyObject **words)
{
    int format, type;
    unsigned width;
    long long stride;
    word length, data, offsets, data_bytes, validity, validity_offset;
    PyObject *buffers, *owner;
    if (!PyArg_ParseTuple(piece, "iKKLiIKKO!OKKO", &format, &length, &data, &stride, &type, &width,
                          &offsets, &data_bytes, &PyTuple_Type, &buffers, words, &validity,
                          &validity_offset, &owner))
        return false;
    *column = (ws_key_column){sizeof *column,
                              (ws_key_format)format,
                              (ws_type)type,
                              width,
                              length,
                              pointer_to(data),
                              stride,
                              pointer_to(offsets),
                              data_bytes,
                              .validity = pointer_to(validity),
                              .validity_offset = validity_offset};
    return read_buffers(given, buffers, column);
}

/* Pieces that have one object for their words get one struct, which the library then reads once. */
static bool read_column(given_keys *given, PyObject *pieces, ws_key_column *column)
{
    Py_ssize_t count = PyList_Size(pieces);
    ws_key_column *words = NULL;
    PyObject *earlier_words = NULL, *own_words, *unused;
    *column = (ws_key_column){sizeof *column, .format = WS_KEY_NULLS};
    for (Py_ssize_t i = 0; i < count; i++) {
        if (!read_piece(given, PyList_GetItem(pieces, i), column, &own_words))
            return false;
        if (own_words != Py_None && own_words != earlier_words &&
            !((words = take_block(given, 0, sizeof *words)) &&
              read_piece(given, earlier_words = own_words, words, &unused)))
            return false;
        column->words = words;
        ws_key_column *next = i + 1 < count ? take_block(given, 0, sizeof *next) : NULL;
        if (!next)
            return i + 1 == count;
        column->next = next;
        column = next;
    }
    return count == 0;
}

int to_keys(PyObject *tuple, void *given)
{
    given_keys *made = given;
    PyObject *lists;
    word skipped;
    int skips_nulls, may_stop_partway = false;
    if (!PyArg_ParseTuple(tuple, "O!Kp|p", &PyList_Type, &lists, &skipped, &skips_nulls,
                          &may_stop_partway) ||
        !(made->blocks = PyList_New(0)))
        return 0;
    Py_ssize_t count = PyList_Size(lists);
    ws_key_column *columns = take_block(made, (size_t)count, sizeof *columns);
    for (Py_ssize_t i = 0; columns && i < count; i++)
        if (!read_column(made, PyList_GetItem(lists, i), columns + i))
            return 0;
    made->keys = (ws_keys){sizeof made->keys,
                           (uint32_t)count,
                           columns,
                           pointer_to(skipped),
                           .skips_nulls = skips_nulls,
                           .may_stop_partway = may_stop_partway};
    return columns != NULL;
}

void release_keys(given_keys *given)
{
    Py_XDECREF(given->blocks);
}
