"""Does for a DLL what Windows' loader does: maps it and its dependencies, binds their imports and starts them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .console import Console
from .faults import Crash, Fault, MissingDependency, Unsupported
from .heap import Heap
from .image import Damaged, File, Image
from .machine import Machine
from .mending import Mender
from .space import NEVER_MAPPED, PAGE, READ, WRITE, AddressSpace
from .system.exports import provide
from .system.kernel32 import PROCESS_ID, THREAD_ID

MAX_MODULES = 64
_MAX_FORWARDS = 8
_MAX_THREAD_STORAGE = 16 << 20
_MAX_TLS_CALLBACKS = 256
_PROCESS_ATTACH = 1
# Each import that nobody provides gets an unmapped page, so that only its use is an error, be it code or data.
_MISSING = NEVER_MAPPED[len(NEVER_MAPPED) // 2 :: PAGE]
# Copies of these beside a library are ignored: they need far more of Windows than the functions in `system` do.
_SYSTEM = re.compile(
    r"(kernel32|kernelbase|ntdll|user32|advapi32|winmm|msvc[rp]\w*|ucrtbased?|vcruntime\w*|(api|ext)-ms-.*)\.dll"
)
# Every Windows has these too, so nobody can be asked to bring them.
_REST_OF_WINDOWS = re.compile(
    r"((gdi|shell|ole|oleaut|comctl|comdlg|ws2_|wsock|crypt|secur|imm|netapi)32"
    r"|shlwapi|version|bcrypt(primitives)?|psapi|dbghelp|rpcrt4|userenv|wininet|mscoree|gdiplus)\.dll"
)


class Process:
    """One DLL with all that it needs, in a machine of its own."""

    def __init__(
        self, data: bytes, name: str, find_dependency: Callable[[str], bytes | None], console: Console
    ) -> None:
        file = File(data)
        self.machine = Machine(file.pointer_size)
        self.space: AddressSpace = self.machine.space
        self.pointer_size = file.pointer_size
        self.console = console
        self.heap = Heap(self.space)
        self.mender = Mender(self.machine)
        self.modules: dict[str, Image] = {}
        self.slots: list[int] = []  # for TlsAlloc and FlsAlloc
        self._find_dependency = find_dependency
        self._provided: dict[str, int | None] = {}
        self._variables: dict[str, int] = {}
        self._missing: list[tuple[str, str]] = []
        self._unstarted: list[tuple[str, Image]] = []
        self._name = name
        self.main = self._map(file, name)
        self.machine.prepare()
        self._create_thread()

    def close(self) -> None:
        self.machine.close()

    @property
    def lacks_dependency(self) -> bool:
        """Whether anything that it imports from DLLs of its own was not found."""
        return not all(is_part_of_windows(library) for library, _ in self._missing)

    def start(self) -> None:
        self._link(self._name, self.main)
        self.start_modules()

    def start_modules(self) -> None:
        """Run the start-up code of each module that has not had it, dependencies first."""
        while self._unstarted:
            name, image = self._unstarted.pop(0)
            with self._blaming(name, image):
                arguments = (image.base, _PROCESS_ATTACH, 0)
                for callback in self._tls_callbacks(image):
                    self.call(callback, *arguments)
                if image.entry and not self.call(image.entry, *arguments) & 0xFFFFFFFF:
                    raise Fault("refused to start: its DllMain returned FALSE")

    def call(self, address: int, *arguments: int) -> int:
        try:
            return self.machine.call(address, arguments)
        except Crash as crash:
            index = ((crash.address or 0) - _MISSING.start) // PAGE
            if 0 <= index < len(self._missing):
                raise _not_provided(*self._missing[index]) from None
            raise

    def load(self, library: str) -> Image | None:
        """A DLL that lies beside the library, mapped and linked. `start_modules` is still to be called."""
        key = module_key(library)
        if key in self.modules or is_system(key):
            return self.modules.get(key)
        data = self._find_dependency(library if "." in library else f"{library}.dll")
        if data is None:
            return None
        with self._blaming(library, None):
            file = File(data)
            if file.pointer_size != self.pointer_size:
                raise Fault(f"is a {8 * file.pointer_size}-bit DLL and not a {8 * self.pointer_size}-bit one")
            image = self._map(file, library)
            self._link(library, image)
        return image

    def handle(self, library: str, load: bool) -> int:
        """What GetModuleHandle gives, or LoadLibrary. All of the system's DLLs share one handle."""
        if is_system(library):
            return self.variable("system module", bytes(PAGE))
        image = self.load(library) if load else self.modules.get(module_key(library))
        if load and image:
            self.start_modules()
        return image.base if image else 0

    def resolve(self, library: str, name: str) -> int | None:
        """The address of what a library exports, following its forwards."""
        for _ in range(_MAX_FORWARDS):
            if is_system(library):
                return self.provided(name)
            image = self.load(library)
            found = image.export(name) if image else None
            if not isinstance(found, str):
                return found
            library, _, name = found.rpartition(".")
        raise Damaged(f"its export {name} is forwarded in a circle")

    def provided(self, name: str) -> int | None:
        """The address of a function or variable of the system."""
        if name not in self._provided:
            self._provided[name] = provide(self, name)
        return self._provided[name]

    def variable(self, name: str, initial: bytes = bytes(8)) -> int:
        """The address of a variable that the system keeps, created on first use."""
        if name not in self._variables:
            self._variables[name] = self.heap.store(initial)
        return self._variables[name]

    def module_at(self, address: int) -> tuple[str, Image] | None:
        return next((item for item in self.modules.items() if item[1].base <= address < item[1].region.end), None)

    def _map(self, file: File, name: str) -> Image:
        if len(self.modules) >= MAX_MODULES:
            raise Unsupported(f"is one more than the {MAX_MODULES} DLLs that a library may bring")
        base = file.base if self.space.is_free(file.base, file.size) else None
        image = self.modules[module_key(name)] = Image(file, self.space.map(file.size, READ, base))
        return image

    def _link(self, name: str, image: Image) -> None:
        self._create_thread_storage(image)
        self.mender.mend(image.region)
        for item in image.imports():
            self.machine.check_time()
            address = self.resolve(item.library, item.name)
            if address is None:
                if len(self._missing) == len(_MISSING):
                    raise Damaged(f"it has more than {len(_MISSING):,} imports that nothing provides")
                address = _MISSING[len(self._missing)]
                self._missing.append((item.library, item.name))
            image.bind(item, address)
        self._unstarted.append((name, image))

    def _create_thread(self) -> None:
        """The fields of the thread and process blocks that compilers and C runtimes read directly."""
        size, stack = self.pointer_size, self.machine.stack
        self.thread_block = self.space.map(4 * PAGE, READ | WRITE).start
        process_block, parameters = self.thread_block + 2 * PAGE, self.thread_block + 3 * PAGE
        self._tls_blocks = self.variable("TLS blocks", bytes(size * MAX_MODULES))
        no_handler = -1 if size == 4 else 0
        fields = {0: no_handler, 1: stack.end, 2: stack.start, 6: self.thread_block, 8: PROCESS_ID, 9: THREAD_ID}
        for index, value in (fields | {11: self._tls_blocks, 12: process_block}).items():
            self.space.put(self.thread_block + index * size, value)
        self.space.put(process_block + 4 * size, parameters)
        self.machine.point_at_thread_block(self.thread_block)

    def _create_thread_storage(self, image: Image) -> None:
        if storage := image.thread_storage():
            if not 0 <= storage.end - storage.start <= _MAX_THREAD_STORAGE - storage.zeros:
                raise Damaged("its thread-local variables have an impossible size")
            block = self.heap.store(self.space.read(storage.start, storage.end - storage.start) + bytes(storage.zeros))
            index = list(self.modules.values()).index(image)
            self.space.put(self._tls_blocks + index * self.pointer_size, block)
            self.space.put(storage.index, index, 4)

    def _tls_callbacks(self, image: Image) -> Iterator[int]:
        storage = image.thread_storage()
        if storage and storage.callbacks:
            for index in range(_MAX_TLS_CALLBACKS):
                if not (callback := self.space.integer(storage.callbacks + index * self.pointer_size)):
                    return
                yield callback

    @contextmanager
    def _blaming(self, name: str, image: Image | None) -> Iterator[None]:
        try:
            yield
        except Fault as fault:
            if image is not self.main:
                fault.told_as(f"needs {name}, which {fault}")
            raise


def module_key(library: str) -> str:
    """A DLL's name as Windows compares it: with no folder, in lower case, and with `.dll` understood."""
    name = re.split(r"[\\/]", library)[-1].lower()
    return name if "." in name else f"{name}.dll"


def is_system(library: str) -> bool:
    return bool(_SYSTEM.fullmatch(module_key(library)))


def is_part_of_windows(library: str) -> bool:
    return is_system(library) or bool(_REST_OF_WINDOWS.fullmatch(module_key(library)))


def _not_provided(library: str, name: str) -> Unsupported:
    if is_part_of_windows(library):
        advice = "build it with a static runtime (/MT)" if "msvcp" in library.lower() else "build it without that call"
        return Unsupported(f"uses {name} from {library}, which the emulator does not provide; {advice}")
    return MissingDependency(
        f"uses {name} from {library}, which was not found; put a {library} that has it beside the DLL"
    )
