"""What the fork server imports, once for all workers."""

import importlib

from cosim.garbage import after_imports, collect_seldom

collect_seldom()
for _module in ("cosim.running", "scenarios.synthetic.pv"):
    importlib.import_module(_module)
after_imports()
