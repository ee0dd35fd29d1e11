/* System calls run in blocking regions, so collections go on meanwhile and only pinned buffers
 * may be handed to them. A file that the program drops is closed by finalization. */
#include "port.h"

#include "text.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    FILE_BUFFER_SIZE = 16 * 1024,
    MEMORY_BUFFER_SIZE = 64,
    STANDARD_PORTS = 3,
};

static value standard[STANDARD_PORTS], current[STANDARD_PORTS];
/* For each descriptor, a weak reference to its port. It holds until the port is finalized. */
static value files;
static int default_flags;

static value make_port(value buffer, value name, int descriptor, int flags)
{
    const struct mark mark = take_mark();
    handle held_buffer = hold(buffer), held_name = hold(name);
    const value port = allocate(KIND_PORT, PORT_SLOTS, sizeof(struct port));
    set_slot(port, PORT_BUFFER, *held_buffer);
    set_slot(port, PORT_NAME, *held_name);
    *port_of(port) = (struct port){.descriptor = descriptor, .flags = flags, .line = 1};
    return release(mark, port);
}

static uint8_t *buffer_of(value port)
{
    return bytes_of(slot(port, PORT_BUFFER));
}

[[noreturn]] static void fail_on_file(value name, int error)
{
    fail_as(FAILURE_FILE, name, "%s", strerror(error));
}

/* ---- Buffers ---- */

/* Reads into or writes from the pinned buffer. Returns a count, or minus the error's number. */
static ssize_t transfer(const value *port, size_t start, size_t end)
{
    const struct port state = *port_of(*port);
    uint8_t *const bytes = buffer_of(*port) + start;
    ssize_t count;
    elder_blocking_begin(mutator);
    do
        count = state.flags & PORT_INPUT ? read(state.descriptor, bytes, end - start)
                                         : write(state.descriptor, bytes, end - start);
    while (count < 0 && errno == EINTR);
    if (count < 0)
        count = -errno;
    elder_blocking_end(mutator);
    return count;
}

/* Returns 0 or the error's number. */
static int try_flush(const value *port)
{
    const struct port state = *port_of(*port);
    if (state.descriptor < 0 || state.flags & PORT_INPUT)
        return 0;
    port_of(*port)->end = 0;
    for (size_t done = 0; done < state.end;) {
        const ssize_t count = transfer(port, done, state.end);
        if (count < 0)
            return (int)-count;
        done += (size_t)count;
    }
    return 0;
}

static void check(const value *port, int error)
{
    if (error != 0)
        fail_on_file(slot(*port, PORT_NAME), error);
}

static void flush(const value *port)
{
    check(port, try_flush(port));
}

/* Buffers `wanted` bytes, unless the input ends first. False if there are none at all. */
static bool fill(const value *port, size_t wanted)
{
    struct port *state = port_of(*port);
    while (state->end - state->start < wanted && state->descriptor >= 0) {
        const size_t kept = state->end - state->start;
        memmove(buffer_of(*port), buffer_of(*port) + state->start, kept);
        state->start = 0;
        state->end = kept;
        if (state->descriptor == STDIN_FILENO)
            flush(&standard[STDOUT_FILENO]);
        const ssize_t count = transfer(port, kept, FILE_BUFFER_SIZE);
        state = port_of(*port);
        if (count < 0) {
            state->flags |= PORT_CLOSED; /* so that a loop that goes on after errors ends */
            check(port, (int)-count);
        }
        state->end += (size_t)count;
        if (count == 0)
            break;
    }
    return state->start < state->end;
}

/* Where at least one character's bytes may be put. */
static uint8_t *make_room(const value *port)
{
    const size_t end = port_of(*port)->end;
    if (end + UTF8_LONGEST > byte_count(slot(*port, PORT_BUFFER))) {
        if (port_of(*port)->descriptor >= 0) {
            flush(port);
        } else {
            const value larger = allocate(KIND_BYTEVECTOR, 0, 2 * end);
            memcpy(bytes_of(larger), buffer_of(*port), end);
            set_slot(*port, PORT_BUFFER, larger);
        }
    }
    return buffer_of(*port) + port_of(*port)->end;
}

static int next_character(const value *port, bool consume)
{
    if (!fill(port, 1))
        return END;
    fill(port, utf8_length(buffer_of(*port)[port_of(*port)->start]));
    struct port *const state = port_of(*port);
    size_t position = state->start;
    const wchar_t point = utf8_decode(buffer_of(*port), &position, state->end);
    if (consume) {
        state->start = position;
        state->line += point == '\n';
    }
    return point;
}

int peek_character(handle port)
{
    return next_character(port, false);
}

int read_character(handle port)
{
    return next_character(port, true);
}

/* ---- Opening and closing ---- */

static int try_close(const value *port)
{
    int error = try_flush(port);
    struct port *const state = port_of(*port);
    if (state->descriptor >= STANDARD_PORTS && close(state->descriptor) != 0 && error == 0)
        error = errno;
    state->descriptor = -1;
    state->flags |= PORT_CLOSED;
    return error;
}

/* For a port that the program cannot be told about. */
static bool close_or_complain(value port)
{
    const struct mark mark = take_mark();
    handle held = hold(port);
    const int error = try_close(held);
    if (error != 0)
        fprintf(stderr, "elder-scheme: %s: %s\n", string_to_c(slot(*held, PORT_NAME)),
                strerror(error));
    release(mark, NOTHING);
    return error == 0;
}

void close_dropped_ports(void)
{
    for (value port; (port = elder_next_finalized(mutator)) != NOTHING;)
        close_or_complain(port);
}

/* The port is whole before it owns a descriptor, so running out of memory leaks none. */
static value make_file_port(const value *name, int flags)
{
    const struct mark mark = take_mark();
    const value buffer = allocate_pinned(KIND_BYTEVECTOR, FILE_BUFFER_SIZE);
    handle port = hold(make_port(buffer, *name, -1, flags | default_flags));
    if (!elder_finalize(mutator, *port))
        fail_out_of_memory();
    return release(mark, *port);
}

static void attach_file(const value *port, int descriptor)
{
    port_of(*port)->descriptor = descriptor;
    if ((size_t)descriptor >= slot_count(files)) {
        const value larger = allocate(KIND_VECTOR, 2 * (size_t)descriptor, 0);
        elder_copy_slots(mutator, object_of(larger), 0, object_of(files), 0, slot_count(files));
        files = larger;
    }
    const value reference = make_ephemeron(*port, NOTHING);
    set_slot(files, (size_t)descriptor, reference);
}

void ports_open(bool fold_case)
{
    static const char *const names[] = {"standard input", "standard output", "standard error"};
    const int flags[] = {PORT_INPUT, PORT_OUTPUT | (isatty(STDOUT_FILENO) ? PORT_EAGER : 0),
                         PORT_OUTPUT | PORT_EAGER};
    default_flags = fold_case ? PORT_FOLDS_CASE : 0;
    add_root(&files);
    files = allocate(KIND_VECTOR, STANDARD_PORTS, 0);
    for (int i = 0; i < STANDARD_PORTS; i++) {
        add_root(&standard[i]);
        add_root(&current[i]);
        standard[i] = string_from_c(names[i]);
        current[i] = standard[i] = make_file_port(&standard[i], flags[i]);
        attach_file(&standard[i], i);
    }
}

bool ports_close(void)
{
    bool written = true;
    for (size_t i = 0; i < slot_count(files); i++) {
        const value reference = slot(files, i);
        const value port = reference ? elder_ephemeron_key(mutator, object_of(reference)) : NOTHING;
        if (port != NOTHING)
            written &= close_or_complain(port);
    }
    return written;
}

static int try_open(const char *path, int flags)
{
    close_dropped_ports();
    elder_blocking_begin(mutator);
    const int descriptor =
        open(path, flags & PORT_INPUT ? O_RDONLY : O_WRONLY | O_CREAT | O_TRUNC, 0666);
    const int result = descriptor < 0 ? -errno : descriptor;
    elder_blocking_end(mutator);
    return result;
}

static value open_file(struct call call)
{
    const struct mark mark = take_mark();
    const char *const path = string_to_c(call.arguments[0]);
    handle port = hold(make_file_port(&call.arguments[0], call.variant));
    int descriptor = try_open(path, call.variant);
    if (descriptor == -EMFILE || descriptor == -ENFILE) {
        elder_collect(mutator, ELDER_COLLECT_FULL);
        descriptor = try_open(path, call.variant);
    }
    check(port, descriptor < 0 ? -descriptor : 0);
    attach_file(port, descriptor);
    return release(mark, *port);
}

value open_input_bytes(value bytevector, int flags)
{
    const size_t length = byte_count(bytevector);
    const value port = make_port(bytevector, FALSE, -1, PORT_INPUT | flags);
    port_of(port)->end = length;
    return port;
}

static value open_input_memory(struct call call)
{
    return open_input_bytes(expect(call.arguments[0], KIND_BYTEVECTOR),
                            call.variant | default_flags);
}

static value open_output_memory(struct call call)
{
    return make_port(allocate(KIND_BYTEVECTOR, 0, MEMORY_BUFFER_SIZE), FALSE, -1, call.variant);
}

static value output_so_far(struct call call)
{
    const value *const port = &call.arguments[0];
    const struct port state = *port_of(expect(*port, KIND_PORT));
    if (slot(*port, PORT_NAME) != FALSE || !(state.flags & PORT_OUTPUT))
        fail(*port, "not a port that gathers its output");
    const value bytes = allocate(KIND_BYTEVECTOR, 0, state.end);
    memcpy(bytes_of(bytes), buffer_of(*port), state.end);
    return bytes;
}

static value close_port(struct call call)
{
    expect(call.arguments[0], KIND_PORT);
    check(&call.arguments[0], try_close(&call.arguments[0]));
    return UNSPECIFIED;
}

/* ---- Reading and writing ---- */

handle port_argument(struct call call, size_t index, enum port_flag direction)
{
    handle port = index < call.count ? &call.arguments[index] : &current[direction == PORT_OUTPUT];
    const int flags = port_of(expect(*port, KIND_PORT))->flags;
    if (!(flags & (int)direction))
        fail(*port, "not an %s port", direction == PORT_INPUT ? "input" : "output");
    if (flags & PORT_CLOSED)
        fail(*port, "port is closed");
    return port;
}

static value get_character(struct call call)
{
    const int point = next_character(port_argument(call, 0, PORT_INPUT), call.variant);
    return point == END ? END_OF_FILE : character(point);
}

static value get_byte(struct call call)
{
    handle port = port_argument(call, 0, PORT_INPUT);
    if (!fill(port, 1))
        return END_OF_FILE;
    const uint8_t byte = buffer_of(*port)[port_of(*port)->start];
    port_of(*port)->start += call.variant != 0;
    return fixnum(byte);
}

static value is_ready(struct call call)
{
    const struct port state = *port_of(*port_argument(call, 0, PORT_INPUT));
    struct pollfd request = {.fd = state.descriptor, .events = POLLIN};
    return boolean(state.start < state.end || state.descriptor < 0 || poll(&request, 1, 0) > 0);
}

static void write_character(const value *port, wchar_t point)
{
    const size_t length = utf8_encode(point, make_room(port));
    port_of(*port)->end += length;
}

static value finish_writing(const value *port)
{
    if (port_of(*port)->flags & PORT_EAGER) {
        try_flush(&standard[STDOUT_FILENO]); /* keeps errors after the output before them */
        flush(port);
    }
    return UNSPECIFIED;
}

static value put_character(struct call call)
{
    handle port = port_argument(call, 1, PORT_OUTPUT);
    write_character(port, expect_character(call.arguments[0]));
    return finish_writing(port);
}

static value put_string(struct call call)
{
    handle port = port_argument(call, 1, PORT_OUTPUT), string = &call.arguments[0];
    const struct range range = expect_range(call, 2, string_length(expect(*string, KIND_STRING)));
    for (size_t i = range.start; i < range.end; i++)
        write_character(port, points_of(*string)[i]);
    return finish_writing(port);
}

static value put_byte(struct call call)
{
    handle port = port_argument(call, 1, PORT_OUTPUT);
    const uint8_t byte = expect_byte(call.arguments[0]);
    *make_room(port) = byte;
    port_of(*port)->end++;
    return finish_writing(port);
}

static value flush_port(struct call call)
{
    flush(port_argument(call, 0, PORT_OUTPUT));
    return UNSPECIFIED;
}

/* ---- Properties ---- */

/* (number), and to change it, a port. */
static value current_port(struct call call)
{
    value *const port = &current[expect_below(call.arguments[0], STANDARD_PORTS)];
    if (call.count > 1)
        *port = expect(call.arguments[1], KIND_PORT);
    return *port;
}

static value has_flag(struct call call)
{
    return boolean(is(call.arguments[0], KIND_PORT) &&
                   port_of(call.arguments[0])->flags & call.variant);
}

static value is_terminal(struct call call)
{
    return boolean(isatty(port_of(expect(call.arguments[0], KIND_PORT))->descriptor));
}

static value port_line(struct call call)
{
    return fixnum(port_of(expect(call.arguments[0], KIND_PORT))->line);
}

const struct primitive port_primitives[] = {
    {"open-input-file", open_file, 1, 1, PORT_INPUT},
    {"open-output-file", open_file, 1, 1, PORT_OUTPUT},
    {"open-binary-input-file", open_file, 1, 1, PORT_INPUT | PORT_BINARY},
    {"open-binary-output-file", open_file, 1, 1, PORT_OUTPUT | PORT_BINARY},
    {"%open-input-text", open_input_memory, 1, 1, 0},
    {"open-input-bytevector", open_input_memory, 1, 1, PORT_BINARY},
    {"open-output-string", open_output_memory, 0, 0, PORT_OUTPUT},
    {"open-output-bytevector", open_output_memory, 0, 0, PORT_OUTPUT | PORT_BINARY},
    {"get-output-bytevector", output_so_far, 1, 1, 0},
    {"close-port", close_port, 1, 1, 0},
    {"read-char", get_character, 0, 1, true},
    {"peek-char", get_character, 0, 1, false},
    {"read-u8", get_byte, 0, 1, true},
    {"peek-u8", get_byte, 0, 1, false},
    {"char-ready?", is_ready, 0, 1, 0},
    {"write-char", put_character, 1, 2, 0},
    {"write-string", put_string, 1, 4, 0},
    {"write-u8", put_byte, 1, 2, 0},
    {"flush-output-port", flush_port, 0, 1, 0},
    {"input-port?", has_flag, 1, 1, PORT_INPUT},
    {"output-port?", has_flag, 1, 1, PORT_OUTPUT},
    {"binary-port?", has_flag, 1, 1, PORT_BINARY},
    {"%closed?", has_flag, 1, 1, PORT_CLOSED},
    {"%terminal?", is_terminal, 1, 1, 0},
    {"%port-line", port_line, 1, 1, 0},
    {"%current-port", current_port, 1, 2, 0},
    {0},
};
