"""Generates the codecs and compiles the extensions. Everything else is in pyproject.toml."""

import os
import sys

from setuptools import setup

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))

from codegen.build import extensions, generate

generate()
setup(
    ext_modules=extensions(
        {
            "vorvel_hft.market._engine": "cython_src/market/engine.pyx",
            "vorvel_hft.agents._agents": "cython_src/agents/agents.pyx",
            "vorvel_hft.client._pipe": "cython_src/transport/member_pipe.pyx",
        }
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
