/* Values on their way between Python and C. */
#include "binding.h"

bool require(bool condition, const char *message) {
    if (!condition) PyErr_SetString(PyExc_ValueError, message);
    return condition;
}

bool require_check_bits(const Code *code, Bits bits) {
    return require(bits_equal(bits_and(bits, code->check_mask), bits),
                   "an offset or a syndrome must lie within the check bits");
}

int to_size(PyObject *number, void *size) {
    Py_ssize_t value = PyNumber_AsSsize_t(number, PyExc_OverflowError);
    if (value == -1 && PyErr_Occurred()) return 0;
    *(size_t *)size = (size_t)value;
    return require(value >= 0, "a size or a place cannot be negative");
}

/* The stable ABI of 3.11 has no function for long ints, so these two call the methods of `int`. */
int to_bits(PyObject *number, void *bits) {
    if (!PyLong_Check(number)) {
        PyErr_SetString(PyExc_TypeError, "an offset or a syndrome must be an int");
        return 0;
    }
    int overflow;
    long long small = PyLong_AsLongLongAndOverflow(number, &overflow);
    if (!overflow && small >= 0) {
        *(Bits *)bits = (Bits){{(uint64_t)small}};
        return 1;
    }
    PyObject *bytes = PyObject_CallMethod((PyObject *)&PyLong_Type, "to_bytes", "Ois", number,
                                          MAX_CHECK_BYTES, "little");
    if (!bytes) return 0;
    *(Bits *)bits = bits_load((const uint8_t *)PyBytes_AsString(bytes), MAX_CHECK_BYTES);
    Py_DECREF(bytes);
    return 1;
}

PyObject *from_bits(Bits bits) {
    if (!(bits.limb[1] | bits.limb[2] | bits.limb[3]))
        return PyLong_FromUnsignedLongLong(bits.limb[0]);
    uint8_t bytes[MAX_CHECK_BYTES];
    for (size_t i = 0; i < MAX_LIMBS; i++) store_limb(bytes + 8 * i, 8, bits.limb[i]);
    return PyObject_CallMethod((PyObject *)&PyLong_Type, "from_bytes", "y#s", bytes,
                               (Py_ssize_t)sizeof bytes, "little");
}

PyObject *new_bytes(size_t count, size_t size, uint8_t **content) {
    if (size && count > (size_t)PY_SSIZE_T_MAX / size) return PyErr_NoMemory();
    PyObject *bytes = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(count * size));
    if (bytes) *content = (uint8_t *)PyBytes_AsString(bytes);
    return bytes;
}
