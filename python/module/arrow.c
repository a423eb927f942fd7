/* The capsules of Arrow's PyCapsule interface, described as tuples for warpspeed/_arrow.py. A
 * capsule is only borrowed, so its buffers last for as long as it does. The three structs are those
 * of Arrow's C data interface and C stream interface. */
#include "python/module/module.h"

typedef struct arrow_schema {
    const char *format, *name, *metadata;
    int64_t flags, child_count;
    struct arrow_schema **children, *dictionary;
    void (*release)(struct arrow_schema *self);
    void *context;
} arrow_schema;

typedef struct arrow_array {
    int64_t length, null_count, offset, buffer_count, child_count;
    const void **buffers;
    struct arrow_array **children, *dictionary;
    void (*release)(struct arrow_array *self);
    void *context;
} arrow_array;

typedef struct arrow_stream {
    int (*get_schema)(struct arrow_stream *self, arrow_schema *out);
    int (*get_next)(struct arrow_stream *self, arrow_array *out);
    const char *(*get_last_error)(struct arrow_stream *self);
    void (*release)(struct arrow_stream *self);
    void *context;
} arrow_stream;

static const char schema_name[] = "arrow_schema", array_name[] = "arrow_array",
                  stream_name[] = "arrow_array_stream";

static void *contents_of(PyObject *capsule, const char *name)
{
    if (PyCapsule_IsValid(capsule, name))
        return PyCapsule_GetPointer(capsule, name);
    return PyErr_Format(PyExc_BufferError, "%R is not the capsule \"%s\"", capsule, name);
}

static PyObject *refuse_as_released(void)
{
    return PyErr_Format(PyExc_BufferError, "the Arrow capsule has already been consumed");
}

/* A list of what `describe` makes of each pointer. */
static PyObject *list_of(int64_t count, const void *pointers, PyObject *(*describe)(const void *))
{
    if (Py_EnterRecursiveCall(" in a nested Arrow type"))
        return NULL;
    PyObject *list = PyList_New(count);
    for (int64_t i = 0; list && i < count; i++) {
        PyObject *item = describe(((const void *const *)pointers)[i]);
        if (!item || PyList_SetItem(list, i, item) != 0)
            Py_CLEAR(list);
    }
    Py_LeaveRecursiveCall();
    return list;
}

/* Metadata is a count of pairs, and then each key and each value as its length and its bytes. */
static int32_t take_length(const char **metadata)
{
    int32_t length;
    memcpy(&length, *metadata, sizeof length);
    *metadata += sizeof length;
    return length;
}

static PyObject *extension_name(const char *metadata)
{
    static const char wanted[] = "ARROW:extension:name";
    for (int32_t pairs = metadata ? take_length(&metadata) : 0; pairs > 0; pairs--) {
        int32_t length = take_length(&metadata);
        bool is_wanted =
            length == sizeof wanted - 1 && memcmp(metadata, wanted, sizeof wanted - 1) == 0;
        metadata += length;
        length = take_length(&metadata);
        if (is_wanted)
            return PyUnicode_DecodeUTF8(metadata, length, "replace");
        metadata += length;
    }
    return PyUnicode_FromString("");
}

static PyObject *describe_type(const void *of_schema)
{
    const arrow_schema *schema = of_schema;
    PyObject *extension = extension_name(schema->metadata);
    PyObject *children =
        extension ? list_of(schema->child_count, schema->children, describe_type) : NULL;
    PyObject *dictionary =
        children ? list_of(schema->dictionary != NULL, &schema->dictionary, describe_type) : NULL;
    return Py_BuildValue("sNNNy", schema->format, extension, children, dictionary,
                         schema->name ? schema->name : "");
}

static PyObject *describe_address(const void *address)
{
    return PyLong_FromUnsignedLongLong((uintptr_t)address);
}

static PyObject *describe_array(const void *of_array)
{
    const arrow_array *array = of_array;
    PyObject *buffers = list_of(array->buffer_count, array->buffers, describe_address);
    PyObject *children =
        buffers ? list_of(array->child_count, array->children, describe_array) : NULL;
    PyObject *dictionary =
        children ? list_of(array->dictionary != NULL, &array->dictionary, describe_array) : NULL;
    return Py_BuildValue("LLLNNN", (long long)array->length, (long long)array->offset,
                         (long long)array->null_count, buffers, children, dictionary);
}

static PyObject *raise_streams_error(arrow_stream *stream, int code)
{
    const char *cause = stream->get_last_error(stream);
    return PyErr_Format(PyExc_BufferError, "the Arrow stream failed: %s",
                        cause ? cause : strerror(code));
}

static PyObject *type_of_stream(arrow_stream *stream)
{
    arrow_schema schema;
    int code;
    if (!stream->release)
        return refuse_as_released();
    WITHOUT_GIL(code = stream->get_schema(stream, &schema));
    if (code != 0)
        return raise_streams_error(stream, code);
    PyObject *described = describe_type(&schema);
    ASIDE_FROM_ERROR(schema.release(&schema));
    return described;
}

static PyObject *type_of(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    if (PyCapsule_IsValid(capsule, stream_name))
        return type_of_stream(contents_of(capsule, stream_name));
    const arrow_schema *schema = contents_of(capsule, schema_name);
    return !schema ? NULL : schema->release ? describe_type(schema) : refuse_as_released();
}

static PyObject *layout_of(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    const arrow_array *array = contents_of(capsule, array_name);
    return !array ? NULL : array->release ? describe_array(array) : refuse_as_released();
}

static void free_chunk(PyObject *capsule)
{
    arrow_array *chunk = PyCapsule_GetPointer(capsule, array_name);
    if (chunk->release)
        ASIDE_FROM_ERROR(chunk->release(chunk));
    free(chunk);
}

/* The producer may wait for threads of its own that need the GIL. */
static PyObject *next_chunk(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    arrow_stream *stream = contents_of(capsule, stream_name);
    if (!stream || !stream->release)
        return stream ? refuse_as_released() : NULL;
    arrow_array *chunk = calloc(1, sizeof *chunk);
    PyObject *owner = chunk ? PyCapsule_New(chunk, array_name, free_chunk) : PyErr_NoMemory();
    if (!owner || !chunk) {
        free(chunk);
        return NULL;
    }
    int code;
    WITHOUT_GIL(code = stream->get_next(stream, chunk));
    if (code == 0 && chunk->release)
        return owner;
    chunk->release = NULL;
    Py_DECREF(owner);
    return code == 0 ? Py_BuildValue("") : raise_streams_error(stream, code);
}

PyMethodDef arrow_functions[] = {{"arrow_type", type_of, METH_O, NULL},
                                 {"arrow_layout", layout_of, METH_O, NULL},
                                 {"arrow_next_chunk", next_chunk, METH_O, NULL},
                                 {NULL, NULL, 0, NULL}};
