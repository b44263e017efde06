"""The steps over a whole run, each a module with ``run(plan)``."""
