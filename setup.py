"""Generates the codecs and compiles the extensions. Everything else is in pyproject.toml."""

import os
import sys

from setuptools import setup

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))

from codegen.build import extensions, generate, sources

if __name__ == "__main__":  # Cython's worker processes may import this file
    generate()
    setup(ext_modules=extensions(sources()), options={"build_ext": {"parallel": os.cpu_count()}})
