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

/* The stable ABI of 3.11 converts at most 64 bits at a time. */
static bool split_into_limbs(PyObject *number, Bits *bits) {
    PyObject *limb_bits = PyLong_FromLong(64);
    PyObject *rest = limb_bits ? PyNumber_Index(number) : NULL;
    for (size_t i = 0; rest && i < MAX_LIMBS; i++) {
        bits->limb[i] = PyLong_AsUnsignedLongLongMask(rest);
        PyObject *higher = PyNumber_Rshift(rest, limb_bits);
        Py_DECREF(rest);
        rest = higher;
    }
    bool fits = rest && require(!PyObject_IsTrue(rest), "expected a number of at most 256 bits");
    Py_XDECREF(limb_bits);
    Py_XDECREF(rest);
    return fits;
}

int to_bits(PyObject *number, void *bits) {
    int overflow;
    long long small = PyLong_AsLongLongAndOverflow(number, &overflow);
    if (small == -1 && PyErr_Occurred()) return 0;
    if (overflow || small < 0) return split_into_limbs(number, bits);
    *(Bits *)bits = (Bits){{(uint64_t)small}};
    return 1;
}

PyObject *from_bits(Bits bits) {
    if (!(bits.limb[1] | bits.limb[2] | bits.limb[3]))
        return PyLong_FromUnsignedLongLong(bits.limb[0]);
    char digits[2 * MAX_CHECK_BYTES + 1] = {0};
    for (size_t i = 0; i < 2 * MAX_CHECK_BYTES; i++) {
        uint64_t nibble = bits.limb[i / 16] >> 4 * (i % 16) & 15;
        digits[2 * MAX_CHECK_BYTES - 1 - i] = "0123456789abcdef"[nibble];
    }
    return PyLong_FromString(digits, NULL, 16);
}

PyObject *new_bytes(size_t count, size_t size, uint8_t **content) {
    if (size && count > (size_t)PY_SSIZE_T_MAX / size) return PyErr_NoMemory();
    PyObject *bytes = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(count * size));
    if (bytes) *content = (uint8_t *)PyBytes_AsString(bytes);
    return bytes;
}
