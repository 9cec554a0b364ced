"""Build the benchmark programs on demand: faden's on the installed library, peers' on Debian's."""

import os
import shlex
import shutil
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

from .errors import Absent, Failure

BENCH = Path(__file__).resolve().parent.parent
TOP = BENCH.parent
FLAGS = ["-O2", "-g", "-Wall", "-Wextra", "-D_GNU_SOURCE", "-pthread"]


@dataclass(frozen=True)
class Recipe:
    """How to build a program."""

    sources: tuple[str, ...]  # under bench/
    faden: str = ""  # the pkg-config modules that it needs
    package: str = ""  # the peer's Debian package
    header: str = ""  # proves that the package is installed
    libraries: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()


def peer(source: str, package: str, header: str = "", *libraries: str) -> Recipe:
    return Recipe((f"peers/{source}",), package=package, header=header, libraries=libraries)


RECIPES = {
    "load-uneven": Recipe(("load/uneven.c",)),
    "faden-http": Recipe(("faden/http.c",), faden="faden-http"),
    "load": Recipe(("load/load.c", "load/protocol.c", "load/link-plain.c")),
    "load-tls": Recipe(
        ("load/load.c", "load/protocol.c", "load/link-tls.c"),
        package="libssl-dev",
        header="openssl/ssl.h",
        libraries=("-lssl", "-lcrypto"),
    ),
    **{
        f"faden-{name}": Recipe((f"faden/{name}.c",), faden="faden")
        for name in ("backend", "crowds", "echo", "fibers", "switch", "switch-inline")
    },
    "faden-sim": Recipe(("faden/sim.c",), faden="faden-http"),
    "faden-files": Recipe(("faden/files.c",), faden="faden"),
    "faden-protocols": Recipe(("faden/protocols.c",), faden="faden-http"),
    "faden-fetch": Recipe(("faden/fetch.c",), faden="faden-http"),
    "curl-fetch": peer("curl-fetch.c", "libcurl4-openssl-dev", "curl/curl.h", "-lcurl"),
    "go-fetch": peer("go-fetch.go", "golang-go"),
    "faden-outside": Recipe(("faden/outside.c",), faden="faden-posix", libraries=("-ldl",)),
    "faden-redis": Recipe(
        ("faden/redis.c",), "faden-posix", "libhiredis-dev", "hiredis/hiredis.h", ("-lhiredis",)
    ),
    "hiredis-async": peer(
        "hiredis-async.c",
        "libhiredis-dev and libev-dev",
        "hiredis/adapters/libev.h",
        "-lhiredis",
        "-lev",
    ),
    "faden-uneven": Recipe(("faden/uneven.c",), faden="faden"),
    "go-uneven": peer("go-uneven.go", "golang-go"),
    "boost-context": peer(
        "boost-context.cc", "libboost-context-dev", "boost/context/fiber.hpp", "-lboost_context"
    ),
    "boost-fiber": peer(
        "boost-fiber.cc",
        "libboost-fiber-dev",
        "boost/fiber/all.hpp",
        "-lboost_fiber",
        "-lboost_context",
    ),
    "st-spawn": peer("st-spawn.c", "libst-dev", "st.h", "-lst"),
    "st-echo": peer("st-echo.c", "libst-dev", "st.h", "-lst"),
    "uv-echo": peer("uv-echo.c", "libuv1-dev", "uv.h", "-luv"),
    "ring-echo": peer("ring-echo.c", "liburing-dev", "liburing.h", "-luring"),
    **{
        f"go-{name}": peer(f"go-{name}.go", "golang-go") for name in ("echo", "http", "message")
    },
}
EXAMPLES = {"gateway": "faden-http", "httpd": "faden-http", "kv": "faden"}
INSTALLED = {
    "fio": "fio",
    "haproxy": "haproxy",
    "nginx": "nginx-light",
    "h2o": "h2o",
    "h2load": "nghttp2-client",
    "redis-server": "redis-server",
}


def find_installed(name: str, package: str) -> str:
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if not path:
        raise Absent(f"needs {package}")
    return path


def output_of(command: list[str], **variables: str) -> str:
    result = subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, check=False
    )
    if result.returncode != 0:
        raise Failure(f"{shlex.join(command)}\n{result.stderr}")
    return result.stdout


def compiler_for(source: Path, package: str) -> list[str]:
    variable, default = ("CXX", "c++") if source.suffix == ".cc" else ("CC", "cc")
    name, *options = shlex.split(os.environ.get(variable, default))
    return [find_installed(name, f"{name} for {package or source.name}"), *options]


def has_header(compiler: list[str], source: Path, header: str) -> bool:
    language = "c++" if source.suffix == ".cc" else "c"
    probe = [*compiler, "-E", "-x", language, "-include", header, os.devnull]
    return subprocess.run(probe, capture_output=True, check=False).returncode == 0


class Programs:
    """The programs of one build tree, in which `make bench-install` has run."""

    def __init__(self, build: Path):
        self.out = build.resolve() / "bench" / "out"
        self.stage = self.out / "stage"
        self.libdir = self.staged("libfaden.so").parent
        self.includedir = self.staged("faden.h").parent

    def staged(self, name: str) -> Path:
        for path in self.stage.rglob(name):
            return path
        raise Failure(
            f"no {name} under {self.stage}: run `make bench-install` in a build of the shared"
            " library, and name that build with --build"
        )

    def path(self, name: str) -> str:
        """Find a program, and build it first if it is older than any of its inputs."""
        if name in INSTALLED:
            return find_installed(name, INSTALLED[name])
        recipe = self.example(name) if name.removesuffix("-tls") in EXAMPLES else RECIPES[name]
        sources = [BENCH / source for source in recipe.sources]
        inputs = [*sources, *BENCH.rglob("*.h"), Path(__file__)]
        if recipe.faden:
            inputs += self.includedir.rglob("*.h")
        program = self.out / name
        if not program.exists() or any(
            path.stat().st_mtime > program.stat().st_mtime for path in inputs
        ):
            self.build(recipe, [path for path in sources if path.suffix != ".h"], program)
        return str(program)

    def example(self, name: str) -> Recipe:
        if name.endswith("-tls"):
            if not (self.libdir / "libfaden-tls.so").exists():
                raise Absent("needs libssl-dev")
            plain = self.example(name.removesuffix("-tls"))
            return replace(plain, faden=f"{plain.faden} faden-tls", defines=("-DHAVE_TLS",))
        sources = (self.out / f"{name}.sources").read_text().split()
        return Recipe(tuple(str(TOP / source) for source in sources), faden=EXAMPLES[name])

    def build(self, recipe: Recipe, sources: list[Path], program: Path) -> None:
        files = ["-o", str(program), *map(str, sources)]
        if sources[0].suffix == ".go":
            go = find_installed("go", recipe.package)
            output_of([go, "build", *files], GOCACHE=str(self.out / "go-cache"), GOPROXY="off")
            return
        compiler = compiler_for(sources[0], recipe.package)
        if recipe.header and not has_header(compiler, sources[0], recipe.header):
            raise Absent(f"needs {recipe.package}")
        linking = self.faden_flags(recipe.faden) if recipe.faden else []
        output_of([*compiler, *FLAGS, *recipe.defines, *files, *linking, *recipe.libraries])

    def faden_flags(self, module: str) -> list[str]:
        flags = output_of(
            [
                "pkg-config",
                f"--define-variable=libdir={self.libdir}",
                f"--define-variable=includedir={self.includedir}",
                "--cflags",
                "--libs",
                *module.split(),
            ],
            PKG_CONFIG_PATH=str(self.staged("faden.pc").parent),
        )
        # LD_LIBRARY_PATH overrides a path of the new kind, which --baseline relies on.
        return [*shlex.split(flags), f"-Wl,--enable-new-dtags,-rpath,{self.libdir}"]
