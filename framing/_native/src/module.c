/* The module framing._native._core: the paths that this processor has, and making a `Coder`. */
#include "binding.h"

/* The longest code of codes/_limits.py. It also keeps every product of sizes far from overflow. */
enum { MAX_DATA_BYTES = 1 << 14 };

static const char *const PATH_NAMES[PATH_COUNT] = {"table", "clmul", "gfni"};

typedef struct {
    Path path;
    Columns columns;
    int mirrored;
    TrapParameters trap;
    size_t byte_errors;
} Recipe;

int to_path(PyObject *name, void *found) {
    for (Path path = PATH_TABLE; PyUnicode_Check(name) && path < PATH_COUNT; path++) {
        if (path_is_available(path) && !PyUnicode_CompareWithASCIIString(name, PATH_NAMES[path])) {
            *(Path *)found = path;
            return 1;
        }
    }
    return require(false, "path must be one of PATHS");
}

/* Completes the sizes in `recipe`, and refuses whatever the C code does not expect. */
static bool settle(Recipe *recipe, size_t packed_bytes) {
    Columns *columns = &recipe->columns;
    size_t bits = columns->check_bits;
    if (!require(bits >= 1 && bits <= MAX_CHECK_BITS, "check_bits must be from 1 to 256"))
        return false;
    columns->check_bytes = (bits + 7) / 8;
    columns->data_bytes = packed_bytes / (8 * columns->check_bytes);
    return require(packed_bytes % (8 * columns->check_bytes) == 0 && columns->data_bytes >= 1 &&
                       columns->data_bytes <= MAX_DATA_BYTES,
                   "columns must be those of 1 to 16,384 whole bytes") &&
           require(recipe->trap.bursts <= bits && recipe->trap.byte_bursts <= bits / 8,
                   "a burst cannot be longer than the check bits") &&
           require(recipe->byte_errors <= bits / 16, "each byte error takes two check bytes");
}

static bool build(Code *code, const Recipe *recipe) {
    const Columns *columns = &recipe->columns;
    Bits mask = bits_range(0, columns->check_bits);
    code->data_bytes = columns->data_bytes;
    code->check_bytes = columns->check_bytes;
    code->frame_bytes = columns->data_bytes + columns->check_bytes;
    code->mirrored = recipe->mirrored;
    code->check_mask = recipe->mirrored ? bits_mirror(mask) : mask;
    if (recipe->trap.bursts || recipe->trap.byte_bursts) {
        code->trap = trap_new(code->data_bytes, columns->check_bits, &recipe->trap);
        if (!code->trap) return false;
    }
    if (recipe->byte_errors) {
        code->reed_solomon = (ReedSolomon){field_new(recipe->path), code->frame_bytes,
                                           code->check_bytes, recipe->byte_errors};
        if (!code->reed_solomon.field) return false;
    }
    return hash_init(&code->hash, columns, recipe->path);
}

/* There is no `__init__`, so a coder cannot change while another thread uses it. */
static PyObject *coder_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"path",   "columns",     "check_bits",  "mirrored", "feedback",
                            "bursts", "byte_bursts", "byte_errors", NULL};
    Recipe recipe = {0};
    PyObject *packed;
    if (!PyArg_ParseTupleAndKeywords(
            args, keywords, "O&SO&|$pO&O&O&O&:Coder", names, to_path, &recipe.path, &packed,
            to_size, &recipe.columns.check_bits, &recipe.mirrored, to_bits, &recipe.trap.feedback,
            to_size, &recipe.trap.bursts, to_size, &recipe.trap.byte_bursts, to_size,
            &recipe.byte_errors))
        return NULL;
    recipe.columns.packed = (const uint8_t *)PyBytes_AsString(packed);
    if (!settle(&recipe, (size_t)PyBytes_Size(packed))) return NULL;
    PyObject *self = PyType_GenericAlloc(type, 0);
    if (!self || build(&((Coder *)self)->code, &recipe)) return self;
    Py_DECREF(self);
    return PyErr_NoMemory();
}

static void coder_dealloc(PyObject *self) {
    PyTypeObject *type = Py_TYPE(self);
    code_free(&((Coder *)self)->code);
    PyObject_Free(self);
    Py_DECREF((PyObject *)type);
}

static PyMethodDef coder_methods[] = {
    {"hash", coder_hash, METH_VARARGS, NULL},
    {"locate", coder_locate, METH_VARARGS, NULL},
    {"encode", coder_encode, METH_VARARGS, NULL},
    {"decode", coder_decode, METH_VARARGS, NULL},
    {"seal", coder_seal, METH_VARARGS, NULL},
    {"open", coder_open, METH_VARARGS, NULL},
    {"repair", coder_repair, METH_VARARGS, NULL},
    {"find", coder_find, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyType_Slot coder_slots[] = {
    {Py_tp_new, coder_new},
    {Py_tp_dealloc, coder_dealloc},
    {Py_tp_methods, coder_methods},
    {0, NULL},
};

static PyType_Spec coder_spec = {
    .name = "framing._native._core.Coder",
    .basicsize = sizeof(Coder),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE,
    .slots = coder_slots,
};

static PyObject *available_paths(void) {
    Py_ssize_t count = 0;
    while (count < PATH_COUNT && path_is_available((Path)count)) count++;
    PyObject *names = PyTuple_New(count);
    for (Py_ssize_t i = 0; names && i < count; i++) {
        PyObject *name = PyUnicode_FromString(PATH_NAMES[i]);
        if (!name || PyTuple_SetItem(names, i, name) < 0) Py_CLEAR(names);
    }
    return names;
}

/* Takes over the reference to `value`, which is NULL after an error. */
static bool add(PyObject *module, const char *name, PyObject *value) {
    int status = PyModule_AddObjectRef(module, name, value);
    Py_XDECREF(value);
    return status == 0;
}

static int module_exec(PyObject *module) {
    bool done = add(module, "Coder", PyType_FromSpec(&coder_spec)) &&
                add(module, "AdaptiveKernel", PyType_FromSpec(&adaptive_kernel_spec)) &&
                add(module, "PATHS", available_paths());
    return done ? 0 : -1;
}

static PyModuleDef_Slot module_slots[] = {{Py_mod_exec, module_exec}, {0, NULL}};

static PyModuleDef module_definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "framing._native._core",
    .m_slots = module_slots,
};

PyMODINIT_FUNC PyInit__core(void) { return PyModuleDef_Init(&module_definition); }
