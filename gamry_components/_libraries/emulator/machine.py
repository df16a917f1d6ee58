"""An x86 processor with a stack, which runs guest code and hands its calls for the host to Python."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import unicorn
from unicorn import Uc, UcError  # type: ignore[attr-defined]
from unicorn import x86_const as x86

from .assembler import assemble
from .faults import Access, Crash, Fault, Hang, Unsupported
from .space import EXECUTE, PAGE, READ, WRITE, AddressSpace, bad_access, round_up
from .watchdog import TICK, WATCHDOG, interrupt_held_back

_Processor: Any = Uc  # its published types are those of an older interface

STACK_SIZE = 4 << 20
_CODE_SIZE = 1 << 20
_TRANSLATION_CACHE = 16 << 20  # Unicorn's default is a gigabyte
_MAX_NESTED_CALLS = 32
_ACCESSES: dict[int, tuple[int, Access]] = {
    unicorn.UC_MEM_READ: (READ, "read"),
    unicorn.UC_MEM_WRITE: (WRITE, "write"),
    unicorn.UC_MEM_FETCH: (EXECUTE, "execute"),
}
_INTERRUPTS = {
    0: "divided an integer by zero",
    3: "reached a breakpoint",
    0x29: "failed one of its own safety checks, as after writing past the end of an array",
}


class FloatControl(NamedTuple):
    """The rounding, precision and exception masks of both floating-point units."""

    x87: int
    mxcsr: int


WINDOWS_FLOAT_CONTROL = FloatControl(x87=0x027F, mxcsr=0x1F80)
STICKY_FLAGS = 0x3F  # of MXCSR: they record exceptions, and are no part of the mode


class Machine:
    """Guest code reaches the host only by halting at an address that `add_code` registered."""

    def __init__(self, pointer_size: int) -> None:
        self.pointer_size = pointer_size
        wide = pointer_size == 8
        self._cpu = _Processor(unicorn.UC_ARCH_X86, unicorn.UC_MODE_64 if wide else unicorn.UC_MODE_32)
        self._cpu.ctl_set_tcg_buffer_size(_TRANSLATION_CACHE)
        self._cpu.ctl_exits_enabled(True)  # a run ends at `hlt`, and not at an address given for it
        self._ip = x86.UC_X86_REG_RIP if wide else x86.UC_X86_REG_EIP
        self._sp = x86.UC_X86_REG_RSP if wide else x86.UC_X86_REG_ESP
        self._ax = x86.UC_X86_REG_RAX if wide else x86.UC_X86_REG_EAX
        self.space = AddressSpace(self._cpu, pointer_size)
        self._handlers: dict[int, Callable[[int], None]] = {}
        self._replacements: dict[int, tuple[int, int]] = {}
        self._forbidden: list[int] = []
        self._fault: Fault | None = None
        self._refused: tuple[int, Access] | None = None
        self._depth = 0
        self._ticks = self._tick_limit = 0
        self._on_tick: Callable[[], None] | None = None
        # With page rights of our own, Unicorn knows that data is not code, and stores are several times faster.
        self._cpu.ctl_set_tlb_mode(unicorn.UC_TLB_VIRTUAL)
        self._hooks = [
            self._cpu.hook_add(unicorn.UC_HOOK_TLB_FILL, self._translate),
            self._cpu.hook_add(unicorn.UC_HOOK_MEM_UNMAPPED, self._refuse, begin=0, end=PAGE - 1),
            self._cpu.hook_add(unicorn.UC_HOOK_INTR, self._interrupt),
        ]

    def prepare(self) -> None:
        """Map the stack and our own code. It is a step of its own so that a DLL can claim its address first."""
        self.stack = self.space.map(STACK_SIZE, READ | WRITE)
        self._code = self.space.map(_CODE_SIZE, READ | EXECUTE)
        self._code_used = 0
        self._return = self.add_code("hlt")
        self._cpu.reg_write(x86.UC_X86_REG_FPTAG, 0xFFFF)
        self.float_control = WINDOWS_FLOAT_CONTROL

    def close(self) -> None:
        """Break the cycles through the hooks and handlers, so that the memory is freed without delay."""
        self._handlers.clear()
        while self._hooks:
            self._cpu.hook_del(self._hooks.pop())

    def point_at_thread_block(self, address: int) -> None:
        """Windows code finds its thread's data through FS, or GS in 64 bits."""
        if self.pointer_size == 8:
            self._cpu.reg_write(x86.UC_X86_REG_GS_BASE, address)
            return
        table = self.space.map(PAGE, READ)
        for index, base in ((1, 0), (2, address)):
            descriptor = (0xFFFF, base & 0xFFFF, base >> 16 & 0xFF, 0x93, 0xCF, base >> 24)
            struct.pack_into("<HHBBBB", table.data, 8 * index, *descriptor)
        self._cpu.reg_write(x86.UC_X86_REG_GDTR, (0, table.start, 23, 0))
        for segment in (x86.UC_X86_REG_SS, x86.UC_X86_REG_DS, x86.UC_X86_REG_ES):
            self._cpu.reg_write(segment, 8)
        self._cpu.reg_write(x86.UC_X86_REG_FS, 16)

    def add_code(self, source: str, handler: Callable[[int], None] | None = None) -> int:
        """Assemble code into the guest. At its `host: hlt`, `handler` is called with the stack pointer."""
        code, labels = assemble(source, self.pointer_size)
        offset = self._code_used
        if offset + len(code) > _CODE_SIZE:
            raise Unsupported("imports more functions than the emulator has room for")
        self._code.data[offset : offset + len(code)] = code
        self._code_used = round_up(offset + len(code), 16)
        if handler:
            self._handlers[self._code.start + offset + labels["host"] + 1] = handler
        return self._code.start + offset

    def replace(self, address: int, length: int, routine: int) -> None:
        """Where an instruction starts at `address`, call `routine` in its place."""
        self._replacements[address] = routine, address + length
        self._hooks.append(self._cpu.hook_add(unicorn.UC_HOOK_CODE, _stop, begin=address, end=address))
        self._cpu.ctl_remove_cache(address, address + length)

    def forbid(self, address: int) -> None:
        """Where an instruction starts at `address`, crash without even decoding it."""
        self._forbidden.append(address)
        self._cpu.ctl_set_exits(self._forbidden)

    @property
    def x87_status(self) -> int:
        return int(self._cpu.reg_read(x86.UC_X86_REG_FPSW))

    @x87_status.setter
    def x87_status(self, status: int) -> None:
        self._cpu.reg_write(x86.UC_X86_REG_FPSW, status)

    @property
    def float_control(self) -> FloatControl:
        x87, mxcsr = self._cpu.reg_read(x86.UC_X86_REG_FPCW), self._cpu.reg_read(x86.UC_X86_REG_MXCSR)
        return FloatControl(x87, mxcsr & ~STICKY_FLAGS)

    @float_control.setter
    def float_control(self, control: FloatControl) -> None:
        self._cpu.reg_write(x86.UC_X86_REG_FPCW, control.x87)
        self._cpu.reg_write(x86.UC_X86_REG_MXCSR, control.mxcsr)

    @contextmanager
    def time_limit(self, seconds: float, on_tick: Callable[[], None] | None = None) -> Iterator[None]:
        """Calls in this block raise `Hang` once the time is up. `on_tick` is called from another thread meanwhile."""
        self._ticks, self._tick_limit, self._on_tick = 0, round(seconds / TICK), on_tick
        with interrupt_held_back():
            WATCHDOG.watch(self._tick)
            try:
                yield
            finally:
                WATCHDOG.release(self._tick)
                self._on_tick = None

    def check_time(self) -> None:
        if self._ticks > self._tick_limit:
            raise Hang(f"did not return within {self._tick_limit * TICK:g} s: it may be in an endless loop")

    def call(self, address: int, arguments: Sequence[int] = ()) -> int:
        """Call a cdecl or stdcall function of integers and pointers, also from inside a handler."""
        if self._depth >= _MAX_NESTED_CALLS:
            raise Crash("crashed: it calls itself without end")
        cpu, space = self._cpu, self.space
        resume = cpu.reg_read(self._sp) if self._depth else self.stack.end - PAGE
        if self.pointer_size == 8:
            registers = (x86.UC_X86_REG_RCX, x86.UC_X86_REG_RDX, x86.UC_X86_REG_R8, x86.UC_X86_REG_R9)
            for register, value in zip(registers, arguments, strict=False):
                cpu.reg_write(register, value)
        frame = (resume - 8 * len(arguments) - 64) // 16 * 16 - self.pointer_size
        space.write(frame, b"".join(map(space.packed, (self._return, *arguments))))
        cpu.reg_write(self._sp, frame)
        self._depth += 1
        try:
            self._run(address)
        finally:
            self._depth -= 1
        if self._depth:
            cpu.reg_write(self._sp, resume)
        return int(cpu.reg_read(self._ax))

    def _run(self, address: int) -> None:
        cpu = self._cpu
        while True:
            self._fault = self._refused = None
            try:
                cpu.emu_start(address, 0)
            except UcError as error:
                raise self._fault or self._explain(error) from None
            if self._fault:
                raise self._fault
            address = cpu.reg_read(self._ip)
            self.check_time()
            if address == self._return + 1:
                return
            stack = cpu.reg_read(self._sp)
            if address in self._handlers:
                self._handlers[address](stack)
            elif address in self._replacements:
                address, after = self._replacements[address]
                self.space.put(stack - self.pointer_size, after)
                cpu.reg_write(self._sp, stack - self.pointer_size)
            else:
                raise Crash(f"crashed: it ran an instruction that programs may not use (address {address:#x})")

    def _explain(self, error: UcError) -> Fault:
        where = self._cpu.reg_read(self._ip)
        if error.errno != unicorn.UC_ERR_INSN_INVALID:
            return Crash(f"crashed near address {where:#x} ({error})")
        if self.space.peek(where, 1) in (b"\xc4", b"\xc5", b"\x62"):
            return Unsupported("uses AVX instructions, which the emulator lacks; build it without /arch:AVX or -mavx")
        return Crash(f"crashed: it ran an invalid instruction (address {where:#x})")

    def _translate(self, _cpu: Any, page: int, kind: int, entry: Any, _data: None) -> bool:
        right, access = _ACCESSES[kind]
        entry.paddr, entry.perms = page, self.space.rights(page)
        if not entry.perms & right:
            # Only the page is known here. Sent to page 0, which is never mapped, the access comes to `_refuse` whole.
            self._refused = self._refused or (page, access)
            entry.paddr, entry.perms = 0, right
        return True

    def _refuse(self, _cpu: Any, _kind: int, address: int, _size: int, _value: int, _data: None) -> bool:
        if self._refused and not self._fault:
            page, access = self._refused
            overflowed = self.stack.start - 16 * PAGE <= page < self.stack.start
            self._fault = bad_access(page + address % PAGE, access)
            if overflowed:
                self._fault.told_as("crashed: it overflowed its stack")
        return False

    def _interrupt(self, cpu: Any, number: int, _data: None) -> None:
        self._fault = self._fault or Crash(f"crashed: it {_INTERRUPTS.get(number, f'raised interrupt {number}')}")
        cpu.emu_stop()

    def _tick(self) -> None:
        self._ticks += 1
        if self._on_tick:
            self._on_tick()
        if self._ticks > self._tick_limit:
            self._cpu.emu_stop()


def _stop(cpu: Any, _address: int, _size: int, _data: None) -> None:
    cpu.emu_stop()
