/* The type `AdaptiveKernel`, which stands in for `PythonKernel`. _wire/adaptive/kernel.py describes
 * its methods.
 *
 * The formats "K" and "I" keep the low bits of any int, and the wire wants no more. As in
 * bind_frames.c, `open` and `find` let go of the interpreter only once they have come a long way.
 */
#include "../binding.h"
#include "kernel.h"

typedef struct {
    PyObject_HEAD
    Kernel kernel;
} AdaptiveKernel;

static const Kernel *kernel_of(PyObject *self) { return &((AdaptiveKernel *)self)->kernel; }

static size_t bytes_from(const Py_buffer *buffer, size_t start) {
    return start < (size_t)buffer->len ? (size_t)buffer->len - start : 0;
}

static int to_shape(PyObject *number, void *shape) {
    Py_ssize_t code = PyNumber_AsSsize_t(number, NULL);
    if (code == -1 && PyErr_Occurred()) return 0;
    return require(code >= 0 && shape_of((size_t)code, shape), "no frame has this shape");
}

static int to_flags(PyObject *number, void *flags) {
    Py_ssize_t value = PyNumber_AsSsize_t(number, NULL);
    if (value == -1 && PyErr_Occurred()) return 0;
    *(unsigned *)flags = (unsigned)value;
    return require(value >= 0 && value <= MAX_FLAGS, "the flags must fit in six bits");
}

static PyObject *seal(const Kernel *kernel, uint64_t key, FrameRun *run, const Py_buffer *payload) {
    size_t size = (size_t)payload->len, each = run->shape.payload_bytes;
    uint8_t *content;
    run->frames = each ? size / each : 1;
    if (!require(run->frames && run->frames * each == size,
                 "the payload must fill a whole number of frames"))
        return NULL;
    PyObject *frames = new_bytes(run->frames, run->shape.frame_bytes, &content);
    if (!frames) return NULL;
    PyThreadState *released = release_if_long(size);
    kernel_seal(kernel, key, run, payload->buf, content);
    reacquire(released);
    return frames;
}

static PyObject *open_run(const Kernel *kernel, uint64_t key, const Py_buffer *buffer,
                          size_t start) {
    FrameRun run = {0};
    uint8_t *content;
    size_t size = bytes_from(buffer, start);
    if (size < MIN_FRAME_BYTES) return Py_NewRef(Py_None);
    const uint8_t *frames = (const uint8_t *)buffer->buf + start;
    if (!shape_in(frames, &run.shape)) return Py_NewRef(Py_None);
    size_t most = size / run.shape.frame_bytes, few = LONG_RUN_BYTES / run.shape.frame_bytes;
    kernel_extend_run(kernel, key, frames, smaller(most, few), &run);
    if (!run.frames) return Py_NewRef(Py_None);
    if (run.frames == few) {
        PyThreadState *released = release_if_long((most - few) * run.shape.frame_bytes);
        kernel_extend_run(kernel, key, frames, most, &run);
        reacquire(released);
    }
    PyObject *payload = new_bytes(run.frames, run.shape.payload_bytes, &content);
    if (!payload) return NULL;
    PyThreadState *released = release_if_long(run.frames * run.shape.payload_bytes);
    kernel_copy_payload(&run, frames, content);
    reacquire(released);
    return Py_BuildValue("IIIIINn", run.shape.code, run.header.flags, run.header.number,
                         run.header.offset, run.header.ack, payload, (Py_ssize_t)run.frames);
}

static Py_ssize_t find(const Kernel *kernel, uint64_t key, const Py_buffer *buffer, size_t start,
                       size_t end) {
    end = smaller(end, bytes_from(buffer, PREFIX_BYTES - 1));
    size_t near = smaller(end, start + LONG_RUN_BYTES);
    size_t place = kernel_find(kernel, key, buffer->buf, start, near);
    if (place == near) {
        PyThreadState *released = release_if_long(end - near);
        place = kernel_find(kernel, key, buffer->buf, near, end);
        reacquire(released);
    }
    return place < end ? (Py_ssize_t)place : -1;
}

static PyObject *syndromes(const Kernel *kernel, const Py_buffer *lane, size_t first,
                           size_t count) {
    uint8_t values[POINTS] = {0};
    size_t size = (size_t)lane->len;
    if (!require(size <= LANE_BYTES && first + count <= LANE_BYTES,
                 "a lane has at most 255 bytes, and as many syndromes"))
        return NULL;
    if (size) {
        Terms terms = {(const uint8_t *)lane->buf + size - 1, -1, size};
        field_evaluate(kernel->field, &terms, first, count, values);
    }
    return PyBytes_FromStringAndSize((const char *)values, (Py_ssize_t)count);
}

static const char MISFIT[] = "the bytes or the top-ups do not fit the shape";

static bool add_top_ups(Known *known, PyObject *extra, size_t lane) {
    Py_buffer more;
    PyObject *item = PySequence_GetItem(extra, (Py_ssize_t)lane);
    bool is_buffer = item && PyObject_GetBuffer(item, &more, PyBUF_SIMPLE) == 0;
    Py_XDECREF(item);
    if (!is_buffer) return false;
    size_t size = (size_t)more.len;
    bool fits = require(known->counts[lane] + size <= MAX_SYNDROMES, MISFIT);
    if (fits && size) {
        memcpy(known->syndromes[lane] + known->counts[lane], more.buf, size);
        known->counts[lane] += size;
    }
    PyBuffer_Release(&more);
    return fits;
}

static PyObject *repair(const Kernel *kernel, Damaged *damaged, const Py_buffer *received,
                        PyObject *extra) {
    const Shape *shape = &damaged->shape;
    Py_ssize_t topped_up = PySequence_Size(extra);
    if (topped_up < 0) return NULL;
    damaged->received = received->buf;
    damaged->slip = received->len - (Py_ssize_t)shape->frame_bytes;
    damaged->first_try = !topped_up;
    if (!require(damaged->slip >= -MAX_SLIP && damaged->slip <= MAX_SLIP, MISFIT) ||
        !require(!topped_up || (size_t)topped_up == shape->lanes, MISFIT))
        return NULL;
    for (size_t lane = 0; lane < shape->lanes; lane++) {
        damaged->known.counts[lane] = shape->strength;
        if (topped_up && !add_top_ups(&damaged->known, extra, lane)) return NULL;
    }
    uint8_t word[MAX_FRAME_BYTES];
    unsigned detail;
    if (!kernel_repair(kernel, damaged, word, &detail)) return Py_BuildValue("OI", Py_None, detail);
    return Py_BuildValue("y#I", word, (Py_ssize_t)shape->body_bytes, detail);
}

static PyObject *method_seal(PyObject *self, PyObject *args) {
    unsigned long long key;
    FrameRun run;
    Header *header = &run.header;
    Py_buffer payload;
    if (!PyArg_ParseTuple(args, "KO&O&IIIy*:seal", &key, to_shape, &run.shape, to_flags,
                          &header->flags, &header->number, &header->offset, &header->ack, &payload))
        return NULL;
    PyObject *result = seal(kernel_of(self), key, &run, &payload);
    PyBuffer_Release(&payload);
    return result;
}

static PyObject *method_open(PyObject *self, PyObject *args) {
    unsigned long long key;
    Py_buffer buffer;
    size_t start;
    if (!PyArg_ParseTuple(args, "Ky*O&:open", &key, &buffer, to_size, &start)) return NULL;
    PyObject *result = open_run(kernel_of(self), key, &buffer, start);
    PyBuffer_Release(&buffer);
    return result;
}

static PyObject *method_find(PyObject *self, PyObject *args) {
    unsigned long long key;
    Py_buffer buffer;
    size_t start;
    Py_ssize_t end; /* A caller that stops short of a short buffer's end may go below zero. */
    if (!PyArg_ParseTuple(args, "Ky*O&n:find", &key, &buffer, to_size, &start, &end)) return NULL;
    Py_ssize_t place = end > 0 ? find(kernel_of(self), key, &buffer, start, (size_t)end) : -1;
    PyBuffer_Release(&buffer);
    return PyLong_FromSsize_t(place);
}

static PyObject *method_read_prefix(PyObject *self, PyObject *args) {
    unsigned long long key;
    Py_buffer buffer;
    size_t start;
    Shape shape;
    if (!PyArg_ParseTuple(args, "Ky*O&:read_prefix", &key, &buffer, to_size, &start)) return NULL;
    bool found = bytes_from(&buffer, start) >= PREFIX_BYTES &&
                 kernel_read_prefix(kernel_of(self), key, (uint8_t *)buffer.buf + start, &shape);
    PyBuffer_Release(&buffer);
    return PyLong_FromLong(found ? (long)shape.code : -1);
}

static PyObject *method_syndromes(PyObject *self, PyObject *args) {
    Py_buffer lane;
    size_t first, count;
    if (!PyArg_ParseTuple(args, "y*O&O&:syndromes", &lane, to_size, &first, to_size, &count))
        return NULL;
    PyObject *result = syndromes(kernel_of(self), &lane, first, count);
    PyBuffer_Release(&lane);
    return result;
}

static PyObject *method_repair(PyObject *self, PyObject *args) {
    unsigned long long key;
    Damaged damaged = {0};
    Py_buffer received;
    PyObject *extra;
    if (!PyArg_ParseTuple(args, "KO&y*O:repair", &key, to_shape, &damaged.shape, &received, &extra))
        return NULL;
    damaged.key = key;
    PyObject *result = repair(kernel_of(self), &damaged, &received, extra);
    PyBuffer_Release(&received);
    return result;
}

/* There is no `__init__`, so a kernel cannot change while another thread uses it. */
static PyObject *kernel_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"path", NULL};
    Path path;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O&:AdaptiveKernel", names, to_path, &path))
        return NULL;
    PyObject *self = PyType_GenericAlloc(type, 0);
    if (!self || kernel_init(&((AdaptiveKernel *)self)->kernel, path)) return self;
    Py_DECREF(self);
    return PyErr_NoMemory();
}

static void kernel_dealloc(PyObject *self) {
    PyTypeObject *type = Py_TYPE(self);
    kernel_free(&((AdaptiveKernel *)self)->kernel);
    PyObject_Free(self);
    Py_DECREF((PyObject *)type);
}

static PyMethodDef methods[] = {
    {"seal", method_seal, METH_VARARGS, NULL},
    {"open", method_open, METH_VARARGS, NULL},
    {"find", method_find, METH_VARARGS, NULL},
    {"read_prefix", method_read_prefix, METH_VARARGS, NULL},
    {"syndromes", method_syndromes, METH_VARARGS, NULL},
    {"repair", method_repair, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyType_Slot slots[] = {
    {Py_tp_new, kernel_new},
    {Py_tp_dealloc, kernel_dealloc},
    {Py_tp_methods, methods},
    {0, NULL},
};

PyType_Spec adaptive_kernel_spec = {
    .name = "framing._native._core.AdaptiveKernel",
    .basicsize = sizeof(AdaptiveKernel),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE,
    .slots = slots,
};
