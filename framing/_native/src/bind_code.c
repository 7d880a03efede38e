/* The methods of `Coder` that stand in for `Kernel`. _core.pyi describes them. */
#include "binding.h"

PyObject *coder_hash(PyObject *self, PyObject *args) {
    const Code *code = code_of(self);
    Py_buffer word;
    if (!PyArg_ParseTuple(args, "y*:hash", &word)) return NULL;
    PyObject *result = NULL;
    if (require((size_t)word.len == code->frame_bytes, "word must be one whole frame")) {
        Bits hash;
        code_hash(code, word.buf, 1, &hash);
        result = from_bits(hash);
    }
    PyBuffer_Release(&word);
    return result;
}

PyObject *coder_locate(PyObject *self, PyObject *args) {
    const Code *code = code_of(self);
    Bits syndrome;
    Damage damage;
    uint8_t *content;
    if (!PyArg_ParseTuple(args, "O&:locate", to_bits, &syndrome)) return NULL;
    if (!require_check_bits(code, syndrome)) return NULL;
    if (!code_locate(code, syndrome, &damage)) return Py_NewRef(Py_None);
    PyObject *pattern = new_bytes(1, code->frame_bytes, &content);
    if (!pattern) return NULL;
    memset(content, 0, code->frame_bytes);
    undo_damage(&damage, content, code->frame_bytes);
    return pattern;
}

static PyObject *encode(const Code *code, Bits offset, const uint8_t *data, size_t size) {
    size_t count = size / code->data_bytes;
    uint8_t *content;
    if (!require_check_bits(code, offset)) return NULL;
    if (!require(size % code->data_bytes == 0, "data must fill whole frames")) return NULL;
    PyObject *frames = new_bytes(count, code->frame_bytes, &content);
    if (!frames) return NULL;
    PyThreadState *released = release_if_long(size);
    code_encode(code, offset, data, count, content);
    reacquire(released);
    return frames;
}

static PyObject *decode(const Code *code, Bits offset, const uint8_t *frames, size_t size) {
    size_t count = size / code->frame_bytes;
    uint8_t *data_content, *status_content;
    if (!require_check_bits(code, offset)) return NULL;
    if (!require(size % code->frame_bytes == 0, "frames must be whole")) return NULL;
    PyObject *data = new_bytes(count, code->data_bytes, &data_content);
    PyObject *statuses = data ? new_bytes(count, 1, &status_content) : NULL;
    PyObject *result = NULL;
    if (statuses) {
        PyThreadState *released = release_if_long(size);
        code_decode(code, offset, frames, count, data_content, status_content);
        reacquire(released);
        result = PyTuple_Pack(2, data, statuses);
    }
    Py_XDECREF(data);
    Py_XDECREF(statuses);
    return result;
}

PyObject *coder_encode(PyObject *self, PyObject *args) {
    Bits offset;
    Py_buffer data;
    if (!PyArg_ParseTuple(args, "O&y*:encode", to_bits, &offset, &data)) return NULL;
    PyObject *result = encode(code_of(self), offset, data.buf, (size_t)data.len);
    PyBuffer_Release(&data);
    return result;
}

PyObject *coder_decode(PyObject *self, PyObject *args) {
    Bits offset;
    Py_buffer frames;
    if (!PyArg_ParseTuple(args, "O&y*:decode", to_bits, &offset, &frames)) return NULL;
    PyObject *result = decode(code_of(self), offset, frames.buf, (size_t)frames.len);
    PyBuffer_Release(&frames);
    return result;
}
