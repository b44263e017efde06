"""The body of each rule: ``run(task) -> record`` for a stage of one dataset, else ``run(plan)``."""
