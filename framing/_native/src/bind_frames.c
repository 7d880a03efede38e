/* The methods of `Coder` that stand in for `FrameCodec`. _core.pyi describes them.
 *
 * How long `open` and `find` will take is not known beforehand. They keep the interpreter for the
 * first LONG_RUN_BYTES, and let it go only if they get that far.
 */
#include "binding.h"
#include "frames.h"

static bool require_framing(const Code *code, Bits offset) {
    return require(code->data_bytes > HEADER_BYTES, "this code has no room for a payload") &&
           require_check_bits(code, offset);
}

static size_t whole_frames(const Code *code, const Py_buffer *buffer, size_t start) {
    size_t size = (size_t)buffer->len;
    return start < size ? (size - start) / code->frame_bytes : 0;
}

static PyObject *seal(const Code *code, Bits offset, Run run, const Py_buffer *payload) {
    uint8_t *content;
    if (!require_framing(code, offset)) return NULL;
    run.payload_bytes = (size_t)payload->len;
    run.frames = frames_needed(code, run.flags, run.payload_bytes);
    PyObject *frames = new_bytes(run.frames, code->frame_bytes, &content);
    if (!frames) return NULL;
    PyThreadState *released = release_if_long(run.payload_bytes);
    frames_seal(code, offset, &run, payload->buf, content);
    reacquire(released);
    return frames;
}

static PyObject *open_run(const Code *code, Bits offset, const Py_buffer *buffer, size_t start) {
    Run run;
    uint8_t *content;
    if (!require_framing(code, offset)) return NULL;
    size_t most = whole_frames(code, buffer, start), few = LONG_RUN_BYTES / code->frame_bytes;
    if (!most) return Py_NewRef(Py_None);
    const uint8_t *frames = (const uint8_t *)buffer->buf + start;
    if (!frames_begin_run(code, offset, frames, &run)) return Py_NewRef(Py_None);
    frames_extend_run(code, offset, frames, smaller(most, few), &run);
    if (run.frames == few) {
        PyThreadState *released = release_if_long((most - few) * code->frame_bytes);
        frames_extend_run(code, offset, frames, most, &run);
        reacquire(released);
    }
    PyObject *payload = new_bytes(1, run.payload_bytes, &content);
    if (!payload) return NULL;
    PyThreadState *released = release_if_long(run.payload_bytes);
    frames_copy_payload(code, &run, frames, content);
    reacquire(released);
    return Py_BuildValue("BIINn", run.flags, run.sequence, run.ack, payload,
                         (Py_ssize_t)run.frames);
}

static PyObject *repair(const Code *code, Bits offset, const Py_buffer *buffer, size_t start) {
    Bits hash;
    Damage damage;
    uint8_t *content;
    if (!require_check_bits(code, offset)) return NULL;
    if (!whole_frames(code, buffer, start)) return Py_NewRef(Py_None);
    const uint8_t *frame = (const uint8_t *)buffer->buf + start;
    code_hash(code, frame, 1, &hash);
    if (!code_locate(code, bits_xor(hash, offset), &damage)) return Py_NewRef(Py_None);
    PyObject *repaired = new_bytes(1, code->frame_bytes, &content);
    if (!repaired) return NULL;
    memcpy(content, frame, code->frame_bytes);
    undo_damage(&damage, content, code->frame_bytes);
    return repaired;
}

static PyObject *find(const Code *code, const Cosets *cosets, const Py_buffer *buffer, size_t start,
                      size_t end) {
    size_t size = (size_t)buffer->len, near = smaller(end, start + LONG_RUN_BYTES);
    size_t place = frames_find(code, cosets, buffer->buf, size, start, near);
    if (place == near) {
        PyThreadState *released = release_if_long(end - near);
        place = frames_find(code, cosets, buffer->buf, size, near, end);
        reacquire(released);
    }
    return PyLong_FromSize_t(place);
}

PyObject *coder_seal(PyObject *self, PyObject *args) {
    Bits offset;
    unsigned char flags;
    unsigned sequence, ack; /* "I" keeps the low bits of any int, and the wire wants no more. */
    Py_buffer payload;
    if (!PyArg_ParseTuple(args, "O&bIIy*:seal", to_bits, &offset, &flags, &sequence, &ack,
                          &payload))
        return NULL;
    Run run = {.flags = flags, .sequence = sequence, .ack = ack};
    PyObject *result = seal(code_of(self), offset, run, &payload);
    PyBuffer_Release(&payload);
    return result;
}

PyObject *coder_open(PyObject *self, PyObject *args) {
    Bits offset;
    Py_buffer buffer;
    size_t start;
    if (!PyArg_ParseTuple(args, "O&y*O&:open", to_bits, &offset, &buffer, to_size, &start))
        return NULL;
    PyObject *result = open_run(code_of(self), offset, &buffer, start);
    PyBuffer_Release(&buffer);
    return result;
}

PyObject *coder_repair(PyObject *self, PyObject *args) {
    Bits offset;
    Py_buffer buffer;
    size_t start;
    if (!PyArg_ParseTuple(args, "O&y*O&:repair", to_bits, &offset, &buffer, to_size, &start))
        return NULL;
    PyObject *result = repair(code_of(self), offset, &buffer, start);
    PyBuffer_Release(&buffer);
    return result;
}

PyObject *coder_find(PyObject *self, PyObject *args) {
    const Code *code = code_of(self);
    Cosets cosets = {0};
    Py_buffer buffer;
    size_t start, end;
    if (!PyArg_ParseTuple(args, "y*O&O&|(O&O&):find", &buffer, to_size, &start, to_size, &end,
                          to_bits, &cosets.peer, to_bits, &cosets.echo))
        return NULL;
    const Cosets *given = PyTuple_Size(args) > 3 ? &cosets : NULL;
    bool valid = require_check_bits(code, cosets.peer) && require_check_bits(code, cosets.echo);
    PyObject *result = valid ? find(code, given, &buffer, start, end) : NULL;
    PyBuffer_Release(&buffer);
    return result;
}
