"""Build the kernel: a plain C library, which needs neither Python's headers nor OpenMP."""

from pathlib import Path

from setuptools import Extension, setup


def files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path("kernel").glob(pattern))


kernel = Extension(
    "nudgepf_sks.libsks",
    sources=files("*.c"),
    depends=files("*.h"),
    extra_compile_args=[
        "-std=gnu11",
        "-O2",
        "-g0",
        "-fno-wrapv",
        "-fno-fast-math",
        "-ffp-contract=fast",
        "-fvisibility=hidden",
        "-pthread",
    ],
    extra_link_args=["-pthread"],
    py_limited_api=True,
)
setup(ext_modules=[kernel], options={"bdist_wheel": {"py_limited_api": "cp311"}})
