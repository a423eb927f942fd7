/* DLPack's capsules, in and out: those of version 1, and those from before it had versions. */
#include "python/module/module.h"

typedef struct dl_tensor {
    void *data;
    int32_t device_type, device;
    int32_t dimensions;
    uint8_t code, bits;
    uint16_t lanes;
    int64_t *shape, *strides; /* in items; NULL strides are compact */
    uint64_t byte_offset;
} dl_tensor;

typedef struct dl_legacy {
    dl_tensor tensor;
    void *context;
    void (*deleter)(struct dl_legacy *self);
} dl_legacy;

typedef struct dl_versioned {
    uint32_t major, minor;
    void *context;
    void (*deleter)(struct dl_versioned *self);
    uint64_t flags;
    dl_tensor tensor;
} dl_versioned;

enum { DL_CUDA = 2, DL_MAJOR = 1, DL_IS_COPIED = 2 };

static const char legacy_name[] = "dltensor", versioned_name[] = "dltensor_versioned";

/* Of a capsule that nobody consumed. */
static void delete_if_unused(PyObject *capsule)
{
    if (PyCapsule_IsValid(capsule, legacy_name)) {
        dl_legacy *legacy = PyCapsule_GetPointer(capsule, legacy_name);
        if (legacy->deleter)
            ASIDE_FROM_ERROR(legacy->deleter(legacy));
    } else if (PyCapsule_IsValid(capsule, versioned_name)) {
        dl_versioned *versioned = PyCapsule_GetPointer(capsule, versioned_name);
        if (versioned->deleter)
            ASIDE_FROM_ERROR(versioned->deleter(versioned));
    }
}

static bool is_contiguous(const dl_tensor *t)
{
    int64_t items = 1;
    bool is_so = true;
    for (int i = t->dimensions - 1; t->strides && i >= 0; items *= t->shape[i--])
        is_so &= t->shape[i] == 1 || t->strides[i] == items;
    return is_so || items == 0;
}

/* The tensor moves to a capsule of ours, which is its owner. */
static PyObject *take(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    bool is_versioned = PyCapsule_IsValid(capsule, versioned_name);
    const char *name = is_versioned ? versioned_name : legacy_name;
    if (!PyCapsule_IsValid(capsule, name))
        return PyErr_Format(PyExc_BufferError,
                            "__dlpack__ gave %R, which is no unused DLPack capsule", capsule);
    void *managed = PyCapsule_GetPointer(capsule, name);
    PyObject *owner = PyCapsule_New(managed, name, delete_if_unused);
    if (!owner)
        return NULL;
    PyCapsule_SetName(capsule, is_versioned ? "used_dltensor_versioned" : "used_dltensor");
    const dl_versioned *versioned = managed;
    if (is_versioned && versioned->major != DL_MAJOR) {
        PyErr_Format(PyExc_BufferError, "the tensor is of DLPack %u, and only version %d is known",
                     versioned->major, DL_MAJOR);
        Py_DECREF(owner);
        return NULL;
    }
    const dl_tensor *t = is_versioned ? &versioned->tensor : &((const dl_legacy *)managed)->tensor;
    long long width = t->dimensions > 1 ? t->shape[1] : 1;
    long long length = t->dimensions > 0 ? t->shape[0] : 1;
    long long stride = t->dimensions > 0 && t->strides ? t->strides[0] : width;
    long long inner_stride = t->dimensions > 1 && t->strides ? t->strides[1] : 1;
    return Py_BuildValue("NK(ii)(iii)i(LL)(LL)N", owner, (word)(uintptr_t)t->data + t->byte_offset,
                         t->device_type, t->device, t->code, t->bits, t->lanes, t->dimensions,
                         length, width, stride, inner_stride, PyBool_FromLong(is_contiguous(t)));
}

typedef struct lent {
    union {
        dl_legacy legacy;
        dl_versioned versioned;
    } as;
    int64_t shape[2], strides[2];
    PyObject *owner;
} lent;

/* From any thread, and perhaps after the interpreter has gone. */
static void end_loan(lent *loan)
{
    if (Py_IsInitialized()) {
        PyGILState_STATE state = PyGILState_Ensure();
        Py_DECREF(loan->owner);
        PyGILState_Release(state);
    }
    free(loan);
}

static void delete_legacy(dl_legacy *self)
{
    end_loan(self->context);
}

static void delete_versioned(dl_versioned *self)
{
    end_loan(self->context);
}

static PyObject *lend(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *owner;
    word address;
    long long length, width; /* the second is 0 for one dimension */
    int is_versioned, is_copied;
    dl_tensor t = {.device_type = DL_CUDA, .lanes = 1};
    if (!PyArg_ParseTuple(args, "OKLLibbpp", &owner, &address, &length, &width, &t.device, &t.code,
                          &t.bits, &is_versioned, &is_copied))
        return NULL;
    lent *loan = malloc(sizeof *loan);
    if (!loan)
        return PyErr_NoMemory();
    *loan = (lent){
        .shape = {length, width}, .strides = {width ? width : 1, 1}, .owner = Py_NewRef(owner)};
    t.data = pointer_to(address);
    t.dimensions = width ? 2 : 1;
    t.shape = loan->shape;
    t.strides = loan->strides;
    if (is_versioned)
        loan->as.versioned =
            (dl_versioned){DL_MAJOR, 0, loan, delete_versioned, is_copied ? DL_IS_COPIED : 0, t};
    else
        loan->as.legacy = (dl_legacy){t, loan, delete_legacy};
    PyObject *capsule =
        PyCapsule_New(loan, is_versioned ? versioned_name : legacy_name, delete_if_unused);
    if (!capsule)
        end_loan(loan);
    return capsule;
}

PyMethodDef dlpack_functions[] = {{"take_dlpack", take, METH_O, NULL},
                                  {"lend_dlpack", lend, METH_VARARGS, NULL},
                                  {NULL, NULL, 0, NULL}};
