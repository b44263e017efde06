"""The script that every rule runs.

It loads the copy of lrdpg that it is part of, which is the one whose code the Snakefile digested, whatever
the interpreter has installed. So a conda environment needs only the dependencies.
"""

import gc
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

if __name__ == "__main__":
    # Imports make many objects that live to the end, and collecting among them slows a small job.
    gc.set_threshold(100_000)
    spec = spec_from_file_location("lrdpg", Path(__file__).resolve().parents[1] / "__init__.py")
    assert spec is not None and spec.loader is not None
    sys.modules["lrdpg"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["lrdpg"])

    from lrdpg.pipeline import fork_server

    if sys.argv[1:2] == [fork_server.SERVE]:
        fork_server.serve(int(sys.argv[2]))
        sys.exit()
    if (status := fork_server.delegate()) is None:
        from lrdpg.pipeline.job import main

        status = main()
    gc.freeze()
    sys.exit(status)
