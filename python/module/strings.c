/* Python's and NumPy's strings, to and from Arrow's layout: bytes, and 64-bit offsets into them.
 * Text is UTF-8, in which a lone surrogate is written as any other code point. */
#include "python/module/module.h"

typedef struct packing {
    PyObject *data; /* a bytearray, which is longer than what is used of it */
    char *bytes;
    Py_ssize_t used, room;
    bool has_text, has_bytes;
} packing;

static bool make_room(packing *p, Py_ssize_t more)
{
    if (p->bytes && p->used + more <= p->room)
        return true;
    p->room = 2 * (p->used + more) + 1;
    return PyByteArray_Resize(p->data, p->room) == 0 && (p->bytes = PyByteArray_AsString(p->data));
}

static bool append(packing *p, const char *bytes, Py_ssize_t count)
{
    if (!bytes || !make_room(p, count))
        return false;
    memcpy(p->bytes + p->used, bytes, (size_t)count);
    p->used += count;
    return true;
}

static bool append_text(packing *p, PyObject *text)
{
    Py_ssize_t count;
    const char *bytes = PyUnicode_AsUTF8AndSize(text, &count);
    p->has_text = true;
    if (bytes || !PyErr_ExceptionMatches(PyExc_UnicodeEncodeError))
        return append(p, bytes, count);
    PyErr_Clear();
    PyObject *encoded = PyUnicode_AsEncodedString(text, "utf-8", "surrogatepass");
    bool is_added = encoded && append(p, PyBytes_AsString(encoded), PyBytes_Size(encoded));
    Py_XDECREF(encoded);
    return is_added;
}

/* pandas marks a missing string with a NaN. */
static int is_null(PyObject *item, PyObject *null_types)
{
    double number = PyFloat_Check(item) ? PyFloat_AsDouble(item) : 0;
    return number != number ? 1 : PyObject_IsInstance(item, null_types);
}

/* Returns how many it packed before an item of another type, or -1 if it raised. */
static Py_ssize_t pack_items(packing *p, PyObject *list, Py_ssize_t count, PyObject *null_types,
                             int64_t *offsets, uint8_t *nulls)
{
    offsets[0] = 0;
    for (Py_ssize_t i = 0; i < count; offsets[++i] = p->used) {
        PyObject *item = PyList_GetItem(list, i);
        int is_taken = -1;
        nulls[i] = false;
        if (item && (PyUnicode_CheckExact(item) || PyUnicode_Check(item))) {
            is_taken = append_text(p, item) ? 1 : -1;
        } else if (item && PyBytes_Check(item)) {
            p->has_bytes = true;
            is_taken = append(p, PyBytes_AsString(item), PyBytes_Size(item)) ? 1 : -1;
        } else if (item) {
            nulls[i] = true;
            is_taken = is_null(item, null_types);
        }
        if (is_taken <= 0)
            return is_taken < 0 ? -1 : i;
    }
    return count;
}

static PyObject *pack_strings(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *list, *null_types;
    Py_ssize_t count;
    word offsets, nulls;
    if (!PyArg_ParseTuple(args, "O!nOKK", &PyList_Type, &list, &count, &null_types, &offsets,
                          &nulls))
        return NULL;
    packing p = {.data = PyByteArray_FromStringAndSize(NULL, 0)};
    Py_ssize_t packed =
        p.data ? pack_items(&p, list, count, null_types, pointer_to(offsets), pointer_to(nulls))
               : -1;
    if (packed >= 0)
        return Py_BuildValue("NnNN", p.data, packed, PyBool_FromLong(p.has_text),
                             PyBool_FromLong(p.has_bytes));
    Py_XDECREF(p.data);
    return NULL;
}

static uint8_t *put_code_point(uint8_t *to, uint32_t point)
{
    unsigned more = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
    *to++ = (uint8_t)(more ? 0xff80U >> more | point >> 6 * more : point);
    while (more-- > 0)
        *to++ = (uint8_t)(0x80 | (point >> 6 * more & 0x3f));
    return to;
}

typedef struct padded_strings {
    const uint8_t *data;
    size_t count, width, unit; /* each has `width` characters of `unit` bytes */
} padded_strings;

/* NumPy pads with NULs, which are no part of a string. */
static void unpad(padded_strings from, uint8_t *data, int64_t *offsets)
{
    uint8_t *to = data;
    offsets[0] = 0;
    for (size_t i = 0; i < from.count; offsets[++i] = to - data) {
        const uint8_t *string = from.data + i * from.width * from.unit;
        const uint32_t *points = (const uint32_t *)(const void *)string;
        size_t length = from.width;
        while (length > 0 && (from.unit == 1 ? string[length - 1] : points[length - 1]) == 0)
            length--;
        if (from.unit == 1)
            to = (uint8_t *)memcpy(to, string, length) + length;
        for (size_t at = 0; from.unit > 1 && at < length; at++)
            to = put_code_point(to, points[at]);
    }
}

static PyObject *unpad_strings(PyObject *Py_UNUSED(module), PyObject *args)
{
    word address, count, width, unit, data, offsets;
    if (!PyArg_ParseTuple(args, "KKKKKK", &address, &count, &width, &unit, &data, &offsets))
        return NULL;
    padded_strings from = {pointer_to(address), count, width, unit};
    WITHOUT_GIL(unpad(from, pointer_to(data), pointer_to(offsets)));
    return none_or_raise(WS_OK);
}

static PyObject *unpack_strings(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_ssize_t count;
    word data, of_offsets;
    int as_text;
    if (!PyArg_ParseTuple(args, "nKKp", &count, &data, &of_offsets, &as_text))
        return NULL;
    const int64_t *offsets = pointer_to(of_offsets);
    PyObject *list = PyList_New(count);
    for (Py_ssize_t i = 0; list && i < count; i++) {
        const char *bytes = pointer_to(data + (word)offsets[i]);
        Py_ssize_t length = offsets[i + 1] - offsets[i];
        PyObject *item = as_text ? PyUnicode_DecodeUTF8(bytes, length, "surrogatepass")
                                 : PyBytes_FromStringAndSize(bytes, length);
        if (!item || PyList_SetItem(list, i, item) != 0)
            Py_CLEAR(list);
    }
    return list;
}

PyMethodDef string_functions[] = {{"pack_strings", pack_strings, METH_VARARGS, NULL},
                                  {"unpad_strings", unpad_strings, METH_VARARGS, NULL},
                                  {"unpack_strings", unpack_strings, METH_VARARGS, NULL},
                                  {NULL, NULL, 0, NULL}};
