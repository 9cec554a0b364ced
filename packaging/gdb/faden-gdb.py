"""gdb commands for faden: "info fibers", "fiber" and "gcore-fibers".

They only read memory, so they work alike in a live process and in a core file. A suspended
fiber is shown by telling gdb that it is the caller of the selected thread's innermost frame.
"""

import contextlib
import itertools
import os
import struct

import gdb
import gdb.unwinder

FOREVER = 2**63 - 1

# The last words of a suspended fiber's frame, lowest first, as in arch/CPU/context.S.
SAVED_REGISTERS = {
    "i386:x86-64": ["r15", "r14", "r13", "r12", "rbx", "rbp", "rip"],
    "aarch64": [f"x{n}" for n in range(19, 30)] + ["pc"],
    "m68k": [f"d{n}" for n in range(2, 8)] + ["a2", "a3", "a4", "a5", "fp", "pc"],
}
FRAME_SIZES = {"i386:x86-64": 64, "aarch64": 176, "m68k": 124}


def members(intrusive_list, type_name, link_name):
    """The structs that are on a faden__list."""
    member = gdb.lookup_type(type_name)
    offset = member[link_name].bitpos // 8
    link, seen = intrusive_list["first"], set()
    while link and int(link) not in seen:
        seen.add(int(link))
        yield gdb.Value(int(link) - offset).cast(member.pointer())
        link = link["next"]


def all_fibers():
    runtimes = gdb.lookup_static_symbol("faden__runtimes")
    if runtimes is None:
        raise gdb.GdbError("libfaden is not loaded, or has no debugging information.")
    if gdb.selected_thread() is None:
        raise gdb.GdbError("The program is not running.")
    for entry in members(runtimes.value(), "struct faden__registration", "link"):
        runtime = entry["runtime"]
        for index in range(int(runtime["count"])):
            worker = runtime["workers"][index]
            for fibers in worker["fibers"], worker["backlog"]["fibers"]:
                for fiber in members(fibers, "struct faden_fiber", "in_worker"):
                    if not fiber["home"]:
                        raise gdb.GdbError('This core file lacks the stacks: see "help gcore-fibers".')
                    yield fiber


def frames():
    frame = gdb.newest_frame()
    while frame:
        yield frame
        frame = frame.older()


def register(frame, name):
    return int(frame.read_register(name))


def saved_registers(fiber):
    """The registers with which a suspended fiber will go on."""
    architecture = gdb.selected_inferior().architecture().name()
    cpu = next((cpu for cpu in SAVED_REGISTERS if architecture.startswith(cpu)), None)
    if cpu is None:
        raise gdb.GdbError(f"faden has no port to {architecture}.")
    names = SAVED_REGISTERS[cpu]
    end = gdb.Value(int(fiber["sp"]) + FRAME_SIZES[cpu]).cast(fiber["sp"].type)
    registers = {name: end[i - len(names)] for i, name in enumerate(names)}
    registers["rsp" if cpu == "i386:x86-64" else "sp"] = end
    return registers


class FrameId:
    def __init__(self, sp, pc):
        self.sp, self.pc = sp, pc


class Graft(gdb.unwinder.Unwinder):
    """While it is on, puts a fiber's frames under the thread's innermost one, and hides that."""

    def __init__(self):
        super().__init__("faden")
        self.enabled = False
        self.priority = 100
        self.innermost = self.registers = None

    def __call__(self, pending):
        if (register(pending, "sp"), register(pending, "pc")) != self.innermost:
            return None
        # gdb insists that a caller's frame lie above its callee's.
        lowest = gdb.Value(1).cast(pending.read_register("sp").type)
        info = pending.create_unwind_info(FrameId(lowest, pending.read_register("pc")))
        for name, value in self.registers.items():
            info.add_saved_register(name, value)
        return info

    def is_borrowed(self, frame):
        return self.enabled and (register(frame, "sp"), frame.pc()) == self.innermost

    def filter(self, decorators):
        return itertools.dropwhile(lambda each: self.is_borrowed(each.inferior_frame()), decorators)

    @contextlib.contextmanager
    def showing(self, fiber):
        newest = gdb.newest_frame()
        self.innermost = (register(newest, "sp"), newest.pc())
        self.registers = saved_registers(fiber)
        self.enabled = True
        gdb.invalidate_cached_frames()
        try:
            yield
        finally:
            self.enabled = False
            gdb.invalidate_cached_frames()


GRAFT = Graft()


@contextlib.contextmanager
def keeping_the_selection():
    thread = gdb.selected_thread()
    level = gdb.selected_frame().level() if thread else 0
    try:
        yield
    finally:
        if thread and thread.is_valid():
            thread.switch()
            next(itertools.islice(frames(), level, None), gdb.newest_frame()).select()


def thread_running(fiber):
    """The thread that is on the fiber's stack. In mid-switch the worker cannot tell."""
    worker = fiber["worker"]
    if not worker or fiber not in (worker["current"], worker["previous"]):
        return None
    stack = range(int(fiber["stack"]["bottom"]), int(fiber["stack"]["top"]))
    for thread in gdb.selected_inferior().threads():
        thread.switch()
        # A signal handler's frames, on a stack of their own, may come first.
        if any(register(frame, "sp") in stack for frame in itertools.islice(frames(), 100)):
            return thread
    return None


def label(fiber):
    name = fiber["name"].string(errors="replace").partition("\0")[0]
    return f'fiber {int(fiber["id"])}' + (f' "{name}"' if name else "")


def entry_name(fiber):
    """gdb prints a function as "ADDRESS <NAME>", or as its address if it has no name."""
    address, _, name = str(fiber["fn"]).partition(" <")
    return name[:-1] or address


def summary(fiber, thread):
    if thread:
        state = f"running in thread {thread.num}"
    elif fiber["wait"]:
        state = "waits for " + fiber["wait"]["name"].string()
    else:
        state = "ready" if fiber["worker"] else "stealable, not started"
    if int(fiber["limits"]["timeout"]) != FOREVER:
        state += ", has a deadline"
    if int(fiber["cancelled_at"]) != FOREVER:
        state += ", cancelled"
    worker = fiber["worker"] or fiber["home"]
    return f'{label(fiber)} on worker {int(worker["index"])}: {state}'


class InfoFibers(gdb.Command):
    """List faden's fibers, each with its state, entry function and parent."""

    def __init__(self):
        super().__init__("info fibers", gdb.COMMAND_STATUS)

    def invoke(self, argument, from_tty):
        with keeping_the_selection():
            lines = []
            for fiber in all_fibers():
                entry = entry_name(fiber)
                parent = f', parent fiber {int(fiber["parent_id"])}' if fiber["parent_id"] else ""
                lines.append(f"{summary(fiber, thread_running(fiber))}; entry {entry}{parent}")
        print("\n".join(lines) or "No fibers.")


class Fiber(gdb.Command):
    """Run a command on the stack of one fiber, or of each.
Usage: fiber NUMBER|NAME|all [COMMAND]

COMMAND is "backtrace" unless given. It must only look, and not resume the program:
    fiber 7 backtrace full
    fiber 7 frame apply level 3 print request->path"""

    def __init__(self):
        super().__init__("fiber", gdb.COMMAND_STACK)

    def invoke(self, argument, from_tty):
        self.dont_repeat()
        wanted, _, command = argument.strip().partition(" ")
        if not wanted:
            raise gdb.GdbError("Usage: fiber NUMBER|NAME|all [COMMAND]")
        chosen = [
            fiber
            for fiber in all_fibers()
            if wanted in ("all", str(int(fiber["id"]))) or label(fiber).endswith(f'"{wanted}"')
        ]
        if not chosen:
            raise gdb.GdbError(f'No fiber {wanted}. Try "info fibers".')
        for fiber in chosen:
            with keeping_the_selection():
                self.visit(fiber, command or "backtrace")

    @staticmethod
    def visit(fiber, command):
        thread = thread_running(fiber)
        print(summary(fiber, thread))
        with contextlib.nullcontext() if thread else GRAFT.showing(fiber):
            next(frame for frame in frames() if not GRAFT.is_borrowed(frame)).select()
            try:
                gdb.execute(command)
            except gdb.error as error:
                raise gdb.GdbError(str(error)) from None


def loaded_segments(core):
    """The address range and file offset of each piece of memory in an ELF file."""
    header = core.read(64)
    order = "<" if header[5] == 1 else ">"
    is_wide = header[4] == 2
    table, size, count = struct.unpack_from(order + ("32xQ14xHH" if is_wide else "28xI10xHH"), header)
    core.seek(table)
    for entry in [core.read(size) for _ in range(count)]:
        kind, offset, start, length = struct.unpack_from(order + ("I4xQQ8xQ" if is_wide else "III4xI"), entry)
        if kind == 1:
            yield range(start, start + length), offset


class GcoreFibers(gdb.Command):
    """Save a core file that has the stacks of faden's fibers.
Usage: gcore-fibers FILE

Plain "gcore" gives up on a mapping at its first guard page, and from Linux 6.13 stacks and their
guards share mappings. The kernel's own core files are whole."""

    def __init__(self):
        super().__init__("gcore-fibers", gdb.COMMAND_FILES, gdb.COMPLETE_FILENAME)

    def invoke(self, argument, from_tty):
        if not argument:
            raise gdb.GdbError("Usage: gcore-fibers FILE")
        stacks = [(int(each["stack"]["bottom"]), int(each["stack"]["top"])) for each in all_fibers()]
        gdb.execute(f"generate-core-file {argument}")
        with open(os.path.expanduser(argument), "r+b") as core:
            segments = list(loaded_segments(core))
            for bottom, top in stacks:
                for addresses, offset in segments:
                    if bottom in addresses and top - 1 in addresses:
                        core.seek(offset + bottom - addresses.start)
                        core.write(gdb.selected_inferior().read_memory(bottom, top - bottom))


gdb.unwinder.register_unwinder(None, GRAFT, replace=True)
gdb.frame_filters[GRAFT.name] = GRAFT
InfoFibers()
GcoreFibers()
Fiber()
