/* What the files that speak to Python share. They alone check arguments, and check all of them. */
#ifndef FRAMING_BINDING_H
#define FRAMING_BINDING_H

#define PY_SSIZE_T_CLEAN
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "code.h"

/* From this many bytes on, a call lets other threads run. Getting the interpreter back can take
 * its whole switch interval, so shorter calls keep it. */
enum { LONG_RUN_BYTES = 1 << 16 };

typedef struct {
    PyObject_HEAD
    Code code;
} Coder;

static inline const Code *code_of(PyObject *coder) { return &((Coder *)coder)->code; }

static inline PyThreadState *release_if_long(size_t bytes) {
    return bytes >= LONG_RUN_BYTES ? PyEval_SaveThread() : NULL;
}

static inline void reacquire(PyThreadState *released) {
    if (released) PyEval_RestoreThread(released);
}

/* Converters for "O&": a Python int that is not negative, to `Bits` and to `size_t`. */
int to_bits(PyObject *number, void *bits);
int to_size(PyObject *number, void *size);

/* Likewise one of the names in PATHS, to `Path`. */
int to_path(PyObject *name, void *path);

PyObject *from_bits(Bits bits);

/* Raises ValueError unless `condition` holds. */
bool require(bool condition, const char *message);
bool require_check_bits(const Code *code, Bits bits);

/* A new bytes object of `count` times `size` bytes, to be filled through `content`. */
PyObject *new_bytes(size_t count, size_t size, uint8_t **content);

PyObject *coder_hash(PyObject *self, PyObject *args);
PyObject *coder_locate(PyObject *self, PyObject *args);
PyObject *coder_encode(PyObject *self, PyObject *args);
PyObject *coder_decode(PyObject *self, PyObject *args);

PyObject *coder_seal(PyObject *self, PyObject *args);
PyObject *coder_open(PyObject *self, PyObject *args);
PyObject *coder_repair(PyObject *self, PyObject *args);
PyObject *coder_find(PyObject *self, PyObject *args);

extern PyType_Spec adaptive_kernel_spec;

#endif
